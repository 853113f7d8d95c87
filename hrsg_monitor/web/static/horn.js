// Sounds while an alarm is unacknowledged. Silence holds for the alarms that there are now.
import { $, say } from "./dom.js";
import { settings } from "./format.js";

// Each priority has its own pitch in Hz, number of beeps, and seconds between them.
const CALLS = { high: [880, 3, 2], medium: [620, 2, 5], low: [440, 1, 15] };
const BEEP = 0.16; // seconds

let audio = null;
let calling = []; // the alarms that it sounds for, the most urgent first
let last = { priority: null, at: -Infinity };

const identity = (alarm) => `${alarm.hrsg} ${alarm.name} ${alarm.announced_at}`;
const silenced = () => new Set(JSON.parse(localStorage.silenced ?? "[]"));
const isOn = () => localStorage.horn !== "off";
const isBlocked = () => audio?.state !== "running";

function beep(pitch, start) {
  const [tone, volume] = [new OscillatorNode(audio, { type: "triangle", frequency: pitch }), new GainNode(audio, { gain: 0 })];
  volume.gain.setTargetAtTime(0.4, start, 0.01); // a sudden start or stop would click
  volume.gain.setTargetAtTime(0, start + BEEP, 0.01);
  tone.connect(volume).connect(audio.destination);
  tone.start(start);
  tone.stop(start + BEEP + 0.08);
}

function sound() {
  const priority = isOn() && calling[0]?.priority;
  $("#silence").hidden = !priority;
  const state = !isOn() ? "Horn off" : isBlocked() ? "Horn blocked: click to allow" : "Horn on";
  say($("#horn"), settings.live && state);
  $("#horn").classList.toggle("blocked", isOn() && isBlocked());
  if (!priority || isBlocked()) return;
  const [pitch, beeps, pause] = CALLS[priority];
  if (priority === last.priority && audio.currentTime - last.at < pause) return;
  last = { priority, at: audio.currentTime };
  for (let index = 0; index < beeps; index++) beep(pitch, audio.currentTime + 1.6 * BEEP * index);
}

/** `alarms` are in order of urgency. */
export function updateHorn(alarms) {
  const quiet = silenced();
  calling = alarms.filter((alarm) => alarm.state === "unacknowledged" && !quiet.has(identity(alarm)));
  if (!calling.length) last = { priority: null, at: -Infinity };
  sound();
}

$("#silence").onclick = () => {
  localStorage.silenced = JSON.stringify([...silenced(), ...calling.map(identity)].slice(-5000));
  $("#horn").focus(); // this button is about to go
  updateHorn([]);
};
let wasBlocked = false; // when the press began. That same press lifts the block
$("#horn").onclick = () => {
  if (!wasBlocked || !isOn()) localStorage.horn = isOn() ? "off" : "on";
  sound();
};
// A browser allows sound only after a click or a key.
for (const type of ["pointerdown", "keydown"]) {
  document.addEventListener(type, () => (wasBlocked = isBlocked()), true);
}
for (const type of ["click", "keydown"]) document.addEventListener(type, () => audio?.resume());
audio = window.AudioContext && new AudioContext();
audio?.addEventListener("statechange", sound);
setInterval(sound, 250); // it must go on when the service does not answer
sound();
