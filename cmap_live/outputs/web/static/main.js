// Keeps the status up to date, and wires the buttons.

import { json, listenForEnd, repeat } from "./api.js";
import { startEditor } from "./editor.js";
import { showPanels } from "./panels.js";
import { fetchPicture, highlight, showLayer } from "./picture.js";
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

const OUTCOMES = { finished: "The run is over.", failed: "The run is over: it failed. The terminal says why." };

function showStatus() {
  const pace = status.outcome ? "ended" : status.paused ? "paused" : `${status.rate.toFixed(0)} fps`;
  const lost = status.recording?.dropped ? ` · ${status.recording.dropped} not recorded` : "";
  byId("advice").textContent = OUTCOMES[status.outcome] ?? status.advice;
  byId("facts").textContent = `${status.clock} · frame ${status.frames} · ${pace}${lost}`;
  byId("pause").hidden = byId("step").hidden = !status.can_pause;
  byId("freeze").disabled = byId("reset").disabled = !status.can_unfreeze;
  setButton("pause", status.paused, "Pause", "Resume");
  setButton("record", Boolean(status.recording), "Record", "Stop recording");
  setButton("freeze", status.frozen, "Freeze learning", "Resume learning");
  showPanels(status);
}

function accept(answer) {
  if (!answer && status?.outcome) return; // the last picture and the summary stay
  document.body.classList.toggle("offline", !answer);
  document.body.classList.toggle("over", Boolean(answer?.outcome));
  byId("controls").disabled = byId("switches").disabled = !answer || Boolean(answer.outcome);
  if (answer) {
    status = answer;
    showStatus();
    if (!status.outcome) listenForEnd(fetchLast);
  } else {
    byId("advice").textContent = "No connection: cmap-live cannot be reached. Trying again…";
  }
}

async function refresh() {
  const question = ++asked;
  const answer = await json("status").catch(() => null);
  if (question === asked) accept(answer); // a late answer would undo what a button has just done
}

async function fetchLast() {
  highlight(null); // it could not be taken back later
  const [answer] = await Promise.all([json("status"), fetchPicture({ wait: false })]).catch(() => [null]);
  asked++;
  accept(answer);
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
for (const button of byId("switches").children) {
  button.onclick = () => {
    const on = button.getAttribute("aria-pressed") !== "true";
    button.setAttribute("aria-pressed", on);
    if (button.dataset.layer) showLayer(button.dataset.layer, on);
    else showCoverage(on);
  };
}

repeat(refresh, 400);
startViews();
startEditor(toast);
