// Requests to the service.
export const path = (...parts) => "/api/" + parts.map(encodeURIComponent).join("/");

/** An empty value is left out. */
export function url(base, query) {
  const given = Object.entries(query).filter(([, value]) => String(value ?? "") !== "");
  return given.length ? `${base}?${new URLSearchParams(given)}` : base;
}

/** The connection failed, or the answer did not come in time. */
export class NoAnswer extends Error {
  message = "The service does not answer.";
}

/** The service answered with an error. */
export class Refusal extends Error {
  constructor(status, body) {
    super(body.detail ?? `The service answered with error ${status}.`);
    Object.assign(this, { status, body });
  }
}

/** Only these two come from the service. Any other error is a fault of the page's own script. */
export const isOfService = (error) => error instanceof NoAnswer || error instanceof Refusal;

const QUESTION_TIMEOUT = 120_000; // ms
const ACTION_TIMEOUT = 15_000; // ms
// A browser opens six connections to one service. The others stay free for updates and actions.
const MOST_QUESTIONS = 4;

async function request(address, options) {
  // The service words its sentences in the scale that this browser has chosen.
  const headers = { ...options.headers, ...(localStorage.scale && { "X-Temperature-Scale": localStorage.scale }) };
  let response, text;
  try {
    response = await fetch(address, { ...options, headers });
    text = await response.text();
  } catch (cause) {
    throw new NoAnswer("", { cause });
  }
  if (response.status === 401 && location.pathname !== "/login") location.assign(url("/login", { next: location.pathname + location.search }));
  const isJson = response.headers.get("Content-Type")?.includes("json") && text;
  if (response.status === 204) return null;
  if (response.ok && isJson) return JSON.parse(text);
  throw new Refusal(response.status, isJson ? JSON.parse(text) : {});
}

export const get = (address, signal, timeout) => request(address, { signal: AbortSignal.any([signal, AbortSignal.timeout(timeout)]) });

export const post = (address, body = {}, method = "POST") =>
  request(address, {
    method,
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(ACTION_TIMEOUT),
  });

let questionsUnderWay = 0;
const waiting = [];

/** For a panel's question, which may be slow. */
export async function getInTurn(address, signal) {
  while (questionsUnderWay >= MOST_QUESTIONS) await new Promise((wake) => waiting.push(wake));
  questionsUnderWay += 1;
  try {
    return await get(address, signal, QUESTION_TIMEOUT);
  } finally {
    questionsUnderWay -= 1;
    for (const wake of waiting.splice(0)) wake();
  }
}
