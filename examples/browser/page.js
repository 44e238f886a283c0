// Serve this page with `npm run example:browser`.
import { encodeRa, open } from "rawarray";
import { sampleStack } from "../sample-stack.js";
import { drawPlane, layoutOf, readPlane } from "./planes.js";

const $ = (selector) => document.querySelector(selector);
const showError = (error) => void ($("#error").textContent = error.message);

let array;
let comparing;

function startWorker(job, onMessage) {
  const worker = new Worker("build/worker.js", { type: "module" });
  worker.onmessage = ({ data }) => {
    if (data.error) showError(new Error(data.error));
    if (!data.results) worker.terminate();
    onMessage(data);
  };
  worker.postMessage(job);
  return worker;
}

function download(file, codec, button) {
  button.disabled = true;
  startWorker({ file, codec }, ({ blob }) => {
    button.disabled = false;
    if (!blob) return;
    const link = document.createElement("a");
    link.href = URL.createObjectURL(blob);
    link.download = `${file.name.replace(/\.\w+(\.gz)?$/, "")}.${codec}.ra`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

function addResult(file, { codec, ratio, bytes }) {
  const row = $("template").content.firstElementChild.cloneNode(true);
  const button = row.querySelector("button");
  row.cells[0].textContent = codec;
  row.cells[1].textContent = `${ratio.toFixed(2)}×`;
  row.cells[3].textContent = bytes.toLocaleString();
  row.dataset.ratio = ratio;
  row.classList.toggle("packed", ["fast", "balanced", "max"].includes(codec));
  button.hidden = codec === "gzip";
  button.onclick = () => download(file, codec, button);
  $("tbody").append(row);
  const rows = [...$("tbody").rows];
  const best = Math.max(...rows.map(({ dataset }) => dataset.ratio));
  for (const { cells, dataset } of rows) cells[2].firstElementChild.style.width = `${(100 * dataset.ratio) / best}%`;
}

async function showPlane() {
  const shown = array;
  const number = $("#plane").valueAsNumber;
  const plane = await readPlane(shown, number);
  if (shown !== array || number !== $("#plane").valueAsNumber) return;
  drawPlane($("canvas"), plane);
  $("output").textContent = `Plane ${number + 1} of ${layoutOf(array.shape).planes}`;
}

async function showFile(file) {
  $("#error").textContent = "";
  const opened = await open(file);
  if (opened.ragged || opened.size === 0) {
    await opened.close();
    throw new Error(`${file.name} has no planes to show: it is ${opened.ragged ? "a ragged array" : "empty"}.`);
  }
  await array?.close();
  array = opened;
  const { planes } = layoutOf(array.shape);
  $("#name").textContent = file.name;
  $("#description").textContent =
    `${array.dtype}, ${array.shape.join(" × ") || "one value"}, ${file.size.toLocaleString()} bytes`;
  Object.assign($("#plane"), { max: planes - 1, value: 0 });
  $("#planes").hidden = planes < 2;
  $("canvas").width = 0;
  $("tbody").replaceChildren();
  $("#status").textContent = "Measuring…";
  $("main").hidden = false;
  comparing?.terminate();
  comparing = startWorker({ file }, ({ results, done }) => {
    if (results) results.forEach((result) => addResult(file, result));
    else $("#status").textContent = done ?? "";
  });
  await showPlane();
}

const choose = (file) => file && showFile(file).catch(showError);

$("#choose").onclick = () => $("#file").click();
$("#file").onchange = ({ target }) => choose(target.files[0]);
$("#sample").onclick = () => choose(new File([encodeRa(sampleStack())], "cells.ra"));
$("#plane").oninput = () => showPlane().catch(showError);
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    event.preventDefault();
    $("#drop").classList.toggle("over", type === "dragover");
    if (type === "drop") choose(event.dataTransfer.files[0]);
  });
}
