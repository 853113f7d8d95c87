// A unit's totals and its fouling verdict. The page's address holds the whole choice.
import { path, url } from "./api.js";
import { keepInAddress, linked, Period, reportUnknown, TYPING } from "./choices.js";
import { $, el, fill, offerDownload } from "./dom.js";
import { settings } from "./format.js";
import { drawFouling } from "./history-fouling.js";
import { drawBars, drawComparison, drawWhole, figuresOf } from "./history-totals.js";
import { Panel } from "./panel.js";

const remember = keepInAddress();
const [days, daysOfA, daysOfB] = ["#days", "#a-days", "#b-days"].map((group) => new Period($(group), () => choose(TYPING)));
const totals = (query) => url(path("hrsg", settings.chosen, "totals"), query);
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
const panels = [
  new Panel($("#whole"), { question: () => days.read(), load: (asked, get) => get(totals(asked)), draw: drawWhole }),
  bars,
  new Panel($("#comparison"), {
    question: () => [daysOfA.read(), daysOfB.read()],
    load: (periods, get) => Promise.all(periods.map((period) => get(totals(period)))),
    draw: drawComparison,
  }),
];
if (settings.has_exchanger) {
  const load = (asked, get) => get(url(path("hrsg", settings.chosen, "fouling"), asked));
  panels.push(new Panel($("#condition"), { question: () => days.read(), load, draw: drawFouling }));
}

function load(pause) {
  offerDownload($("#download"), () => totals({ ...byPeriod(), format: "csv" }));
  for (const panel of panels) panel.ask(pause);
}

function choose(pause) {
  remember({ hrsg: settings.chosen, ...(figure && { figure }) });
  load(pause);
}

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
