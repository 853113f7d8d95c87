// A unit's totals, its fouling verdict and its notes. The page's address holds the whole choice.
import { path, url } from "./api.js";
import { keepInAddress, linked, Period, reportUnknown, TYPING } from "./choices.js";
import { $, el, fill, offerDownload } from "./dom.js";
import { settings } from "./format.js";
import { drawFouling } from "./history-fouling.js";
import { drawNotes, NOTES } from "./history-notes.js";
import { drawBars, drawCauses, drawComparison, drawWhole, figuresOf } from "./history-totals.js";
import { Panel } from "./panel.js";

const remember = keepInAddress();
const [days, daysOfA, daysOfB] = ["#days", "#a-days", "#b-days"].map((group) => new Period($(group), () => choose(TYPING)));
const ofUnit = (route, query) => url(path("hrsg", settings.chosen, route), query);
const totals = (query) => ofUnit("totals", query);
const byPeriod = () => ({ ...days.read(), by: $("#by").value });
let figure = linked.get("figure"); // until one is chosen, the first that leads the page

/** The choice of figures comes with the answer, since it depends on the unit and the prices. */
function offerFigures(found) {
  const figures = figuresOf(found);
  const isOffered = (wanted) => figures.some(({ name }) => name === wanted);
  if (figure && !isOffered(figure)) {
    reportUnknown("a figure", [figure]);
    figure = null;
  }
  fill($("#figure"), figures.map(({ name, label }) => el("option", { value: name }, label)));
  Object.assign($("#figure"), { value: figure ?? settings.leading.find(isOffered), hidden: false });
}

const bars = new Panel($("#by-period"), {
  question: byPeriod,
  load: ({ by, ...period }, get) => Promise.all([get(totals({ ...period, by })), get(totals(period))]),
  draw([found, whole], { by }) {
    offerFigures(found);
    drawBars(found, whole, $("#figure").value, by === "month");
  },
});
const notes = new Panel($("#notes"), { load: (_, get) => get(NOTES), draw: drawNotes });
const panels = [
  new Panel($("#whole"), { question: () => days.read(), load: (asked, get) => get(totals(asked)), draw: drawWhole }),
  bars,
  new Panel($("#comparison"), {
    question: () => [daysOfA.read(), daysOfB.read()],
    load: (periods, get) => Promise.all(periods.map((period) => get(totals(period)))),
    draw: drawComparison,
  }),
  notes,
];
const followNotes = [notes];
if (settings.has_exchanger) {
  const condition = new Panel($("#condition"), {
    question: () => days.read(),
    load: (asked, get) => Promise.all([get(ofUnit("fouling", asked)), get(url(NOTES, asked))]),
    draw: drawFouling,
  });
  const causes = new Panel($("#causes"), {
    question() {
      const [a, b] = [daysOfA.read(), daysOfB.read()];
      if (!a.from || !a.to) throw new NothingToShow("For the causes, give both days of A.");
      return { ...b, other_from: a.from, other_to: a.to };
    },
    load: (asked, get) => get(ofUnit("comparison", asked)),
    draw: drawCauses,
  });
  panels.push(condition, causes);
  followNotes.push(condition, causes);
}
document.addEventListener("notes-changed", () => followNotes.forEach((panel) => panel.refresh()));

function load(pause) {
  offerDownload($("#download"), () => totals({ ...byPeriod(), format: "csv" }));
  offerDownload($("#report"), () => ofUnit("report", days.read()));
  offerDownload($("#last-year-report"), () => ofUnit("report", { ...days.read(), compare_with: "last-year" }));
  for (const panel of panels) panel.ask(pause);
}

function choose(pause) {
  remember({ hrsg: settings.chosen, ...(figure && { figure }) });
  load(pause);
}

$("#last-year").onclick = () => {
  const yearBefore = (day) => day && new Date(`${day.slice(0, 4) - 1}${day.slice(4)}`).toISOString().slice(0, 10);
  daysOfA.write([$("#b-from").value, $("#b-to").value].map(yearBefore));
  choose();
};
$("#by").onchange = () => choose();
$("#figure").onchange = () => {
  figure = $("#figure").value;
  choose();
  bars.redraw();
};
$("#unit").onchange = () => {
  const query = new URLSearchParams(location.search);
  query.set("hrsg", $("#unit").value);
  location.search = query;
};
load();
