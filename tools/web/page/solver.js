// A worker that solves one job at a time. Of the jobs that come meanwhile, only the last is kept.
import { byId } from "./elements.js";

const wasm = Uint8Array.from(atob(byId("wasm").textContent), (c) => c.charCodeAt(0));
const workerAddress =
  URL.createObjectURL(new Blob([byId("worker").textContent], { type: "text/javascript" }));

export class Solver {
  frame = null; // the last good one
  error = ""; // why the last job failed, if it did
  #wanted = "";
  #running = "";
  #worker = new Worker(workerAddress);

  constructor(onAnswer) {
    this.#worker.postMessage(wasm);
    this.#worker.onmessage = ({ data }) => {
      this.error = data.error ?? "";
      if (!this.error) this.frame = data;
      if (this.#running === this.#wanted) this.#running = "";
      else this.#start();
      onAnswer();
    };
  }

  get isBusy() {
    return this.#running !== "";
  }

  ask(job) {
    const text = JSON.stringify(job);
    if (text === this.#wanted) return;
    this.#wanted = text;
    if (!this.isBusy) this.#start();
  }

  #start() {
    this.#running = this.#wanted;
    this.#worker.postMessage(JSON.parse(this.#running));
  }
}
