// Plotly in the console's greys.
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const colours = () =>
  Object.fromEntries(["ink", "soft", "faint", "line", "well", "panel", "high", "medium", "low"].map((n) => [n, colour(n)]));

/** Plotly reads a little HTML in its texts. */
export const asText = (text) => text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);

export function axis(title, more = {}) {
  const { line, faint } = colours();
  return { title: { text: asText(title), standoff: 6 }, gridcolor: line, zerolinecolor: faint, automargin: true, ...more };
}

export function plot(element, traces, layout, config) {
  const { soft, ink, panel } = colours();
  const base = {
    margin: { l: 10, r: 10, t: 10, b: 10 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: "system-ui, sans-serif", color: soft },
    hoverlabel: { bgcolor: panel, font: { color: ink }, namelength: -1 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must scroll
  };
  return Plotly.react(element, traces, { ...base, ...layout }, { displayModeBar: false, responsive: true, ...config });
}
