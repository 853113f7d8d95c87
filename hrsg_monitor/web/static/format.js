// Numbers with their units, as the site and the browser have chosen, and times in the plant's zone.
import { $, el } from "./dom.js";

export const settings = JSON.parse($("#settings").textContent);
export const HOUR = 3_600_000;
export const fahrenheit = () => (localStorage.scale ?? (settings.fahrenheit ? "F" : "C")) === "F";

const MEGAWATTS = { symbol: "MW", scale: 0.001, offset: 0 };

/** How a quantity is shown. `what` is the name of a result or signal, or {unit, decimals, name}. */
export function shownUnit(what) {
  const { unit, decimals = 1, name = what } = settings.quantities[what] ?? what;
  const converted = (fahrenheit() && settings.to_fahrenheit[unit]) || (!settings.electric.includes(name) && settings.conversions[unit]);
  const { symbol, scale, offset } = converted || (unit === "kW" ? MEGAWATTS : { symbol: unit, scale: 1, offset: 0 });
  return {
    symbol,
    decimals: unit === "kW" ? 2 : Math.max(decimals - Math.round(Math.log10(scale)), 0),
    of: (value) => (value == null ? null : value * scale + offset),
    ofChange: (value) => value * scale, // a difference gets no offset
    toStandard: (shown) => (shown - offset) / scale,
  };
}

export function digits(value, decimals, signed = false) {
  const signDisplay = signed ? "exceptZero" : "negative";
  const style = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay };
  return value.toLocaleString("en-US", style).replace("-", "−");
}

function parts(value, what, change) {
  const unit = shownUnit(what);
  return [digits(change ? unit.ofChange(value) : unit.of(value), unit.decimals, change), unit.symbol];
}

export function quantity(value, what, change = false) {
  if (value == null) return ["–"];
  const [number, unit] = parts(value, what, change);
  return [number, unit && el("span.unit", `\u00a0${unit}`)];
}

export const plain = (value, what) =>
  value == null ? "–" : parts(value, what, false).join("\u00a0").trim();

export function interval(values, name) {
  const [low, high] = [values[`${name}_low`], values[`${name}_high`]];
  if (low == null || high == null) return "";
  return `95 %: ${parts(low, name, false)[0]} to ${plain(high, name)}`;
}

// Swedish is the locale whose dates are written as in ISO 8601.
const zoned = new Intl.DateTimeFormat("sv-SE", {
  timeZone: settings.timezone,
  dateStyle: "short",
  timeStyle: "medium",
});
export const wallClock = (time) => zoned.format(new Date(time));

const zoneNames = new Intl.DateTimeFormat("en-GB", { timeZone: settings.timezone, timeZoneName: "short" });
/** Such as "CET" or "GMT-6". It tells apart the two hours that repeat when the clocks go back. */
const zoneAt = (time) => zoneNames.formatToParts(new Date(time)).find(({ type }) => type === "timeZoneName").value;
export const zonedClock = (time) => `${wallClock(time)}\u00a0${zoneAt(time)}`;
export const timeCell = (time, link) => [link || wallClock(time), el("span.unit", `\u00a0${zoneAt(time)}`)];

/** With no date if it is today. */
export const shortClock = (time) => zonedClock(time).replace(wallClock(Date.now()).slice(0, 11), "");

export function duration(milliseconds) {
  const seconds = milliseconds / 1000;
  if (seconds < 10) return `${seconds.toFixed(1)}\u00a0s`;
  if (seconds < 120) return `${Math.round(seconds)}\u00a0s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)}\u00a0min`;
  return `${Math.round(seconds / 3600)}\u00a0h`;
}

export const daysLater = (date, days) => new Date(Date.parse(date) + days * 24 * HOUR).toISOString().slice(0, 10);
