// Numbers with their units, in °C or °F, and times in the plant's zone.
import { $, el } from "./dom.js";

export const settings = JSON.parse($("#settings").textContent);
export const fahrenheit = () => (localStorage.scale ?? (settings.fahrenheit ? "F" : "C")) === "F";

/** The value and unit as shown. A margin, or any change, is a difference: it gets no offset. */
export function converted(value, unit, difference = false) {
  if (!fahrenheit() || !["°C", "K"].includes(unit)) return [value, unit];
  const offset = unit === "°C" && !difference ? 32 : 0;
  return [value == null ? value : value * 1.8 + offset, "°F"];
}

export function digits(value, decimals, signed = false) {
  const signDisplay = signed ? "exceptZero" : "negative";
  const style = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay };
  return value.toLocaleString("en-US", style).replace("-", "−");
}

function parts(value, { unit, decimals }, change) {
  if (unit === "kW") [value, unit, decimals] = [value / 1000, "MW", 2];
  [value, unit] = converted(value, unit, change);
  return [digits(value, decimals, change), unit];
}

const described = (what) => settings.quantities[what] ?? what;

/** `what` is a result's name, or {unit, decimals}. */
export function quantity(value, what, change = false) {
  if (value == null) return ["–"];
  const [number, unit] = parts(value, described(what), change);
  return [number, unit && el("span.unit", `\u00a0${unit}`)];
}

export const plain = (value, what) =>
  value == null ? "–" : parts(value, described(what), false).join("\u00a0").trim();

export function interval(values, name) {
  const [low, high] = [values[`${name}_low`], values[`${name}_high`]];
  if (low == null || high == null) return "";
  return `95 %: ${parts(low, described(name), false)[0]} to ${plain(high, name)}`;
}

/** The service words its alarms in °C and K. */
export const inChosenScale = (message) =>
  !fahrenheit()
    ? message
    : message.replace(/(-?\d+(?:\.\d+)?(?:e-?\d+)?) (°C|K)(?=[;.])/g, (_, value, unit) =>
        plain(Number(value), { unit, decimals: 1 }),
      );

// Swedish is the locale whose dates are written as in ISO 8601.
const zoned = new Intl.DateTimeFormat("sv-SE", {
  timeZone: settings.timezone,
  dateStyle: "short",
  timeStyle: "medium",
});
export const wallClock = (time) => zoned.format(new Date(time));

export function duration(milliseconds) {
  const seconds = milliseconds / 1000;
  if (seconds < 10) return `${seconds.toFixed(1)}\u00a0s`;
  if (seconds < 120) return `${Math.round(seconds)}\u00a0s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)}\u00a0min`;
  return `${Math.round(seconds / 3600)}\u00a0h`;
}
