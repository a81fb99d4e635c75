// Keeps the status up to date, and wires the buttons.

import { json, repeat } from "./api.js";
import { showPanels } from "./panels.js";
import { showCoverage, startViews } from "./views.js";

const byId = (id) => document.getElementById(id);
let status = null;
let asked = 0;
let toastTimer = null;

function toast(message) {
  byId("toast").textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), 5000);
}

function setButton(id, on, whenOff, whenOn) {
  const words = on ? whenOn : whenOff;
  if (byId(id).textContent !== words) byId(id).textContent = words;
  byId(id).classList.toggle("on", on);
}

function showStatus() {
  const pace = status.paused ? "paused" : `${status.rate.toFixed(0)} fps`;
  const lost = status.recording?.dropped ? ` · ${status.recording.dropped} not recorded` : "";
  byId("advice").textContent = status.advice;
  byId("facts").textContent = `${status.clock} · frame ${status.frames} · ${pace}${lost}`;
  byId("pause").hidden = byId("step").hidden = !status.can_pause;
  byId("freeze").disabled = byId("reset").disabled = !status.can_unfreeze;
  setButton("pause", status.paused, "Pause", "Resume");
  setButton("record", Boolean(status.recording), "Record", "Stop recording");
  setButton("freeze", status.frozen, "Freeze learning", "Resume learning");
  showPanels(status);
}

async function refresh() {
  const question = ++asked;
  const answer = await json("status").catch(() => null);
  if (question !== asked) return; // a late answer would undo what a button has just done
  document.body.classList.toggle("offline", !answer);
  byId("controls").disabled = !answer;
  if (answer) {
    status = answer;
    showStatus();
  } else {
    byId("advice").textContent = "No connection: the run has ended, or cannot be reached.";
  }
}

async function act(action) {
  try {
    toast((await json(action, "POST")).message);
  } catch (error) {
    toast(error.message);
  }
  await refresh();
}

byId("pause").onclick = () => act(status.paused ? "resume" : "pause");
byId("step").onclick = () => act("step");
byId("snapshot").onclick = () => act("snapshot");
byId("record").onclick = () => act(status.recording ? "stop-recording" : "start-recording");
byId("freeze").onclick = () => act(status.frozen ? "unfreeze" : "freeze");
byId("reset").onclick = () => byId("confirm").showModal();
byId("keep").onclick = () => byId("confirm").close();
byId("forget").onclick = () => {
  byId("confirm").close();
  act("reset");
};
byId("coverage").onclick = ({ target }) => {
  const on = target.getAttribute("aria-pressed") !== "true";
  target.setAttribute("aria-pressed", on);
  showCoverage(on);
};

repeat(refresh, 400);
startViews();
