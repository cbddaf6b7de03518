// Chooses the view by the address, and keeps it up to date.
import { link } from "./api.js";
import { fill } from "./dom.js";
import { catalogView } from "./views/catalog.js";
import { chartsView } from "./views/charts.js";
import { dayView } from "./views/day.js";
import { discoveriesView } from "./views/discoveries.js";
import { playsView } from "./views/plays.js";
import { proofView } from "./views/proof.js";
import { stationsView } from "./views/stations.js";

// A view gives { title, nodes, draw, everyMs, followsEvents }.
const VIEWS = {
  stations: dayView,
  plays: playsView,
  charts: chartsView,
  proof: proofView,
  discoveries: discoveriesView,
  catalog: catalogView,
};
const PLAY_EVENTS = ["started", "ended", "corrected", "voided"].map((name) => `play.${name}`);
const STATION_EVENTS = ["up", "down", "dead_air", "looping"].map((name) => `station.${name}`);
const REST_MS = 300;
const RECONNECT_MS = 3000;

const main = document.getElementById("view");
let view;
let timer;
let isDrawing = false;
let isStale = false;

/** However often it is called, one drawing runs at a time, with a rest in between. */
async function refresh() {
  isStale = true;
  if (isDrawing) return;
  isDrawing = true;
  while (isStale) {
    isStale = false;
    const trouble = document.getElementById("trouble");
    trouble.textContent = await view.draw().then(
      () => "",
      (error) => error.message,
    );
    trouble.hidden = !trouble.textContent;
    await new Promise((resolve) => setTimeout(resolve, REST_MS));
  }
  isDrawing = false;
}

function navigate() {
  const [, page = "", id = ""] = location.hash.split("/");
  const make =
    Object.hasOwn(VIEWS, page) && (id || page !== "stations") ? VIEWS[page] : stationsView;
  view = make(refresh, decodeURIComponent(id));
  document.title = `${view.title} · broadcast-monitor`;
  for (const tab of document.querySelectorAll("nav a")) {
    const isCurrent = tab.hash === `#/${make === stationsView || make === dayView ? "" : page}`;
    if (isCurrent) tab.setAttribute("aria-current", "page");
    else tab.removeAttribute("aria-current");
  }
  fill(main, view.nodes);
  clearInterval(timer);
  if (view.everyMs) timer = setInterval(() => document.hidden || refresh(), view.everyMs);
  refresh();
}

function listen() {
  const indicator = document.getElementById("link");
  const source = new EventSource(link("events"));
  const show = (text, tone) =>
    Object.assign(indicator, { textContent: text, className: `link ${tone}` });
  source.onopen = () => {
    show("Live", "good");
    refresh();
  };
  source.onerror = () => {
    show("Reconnecting", "bad");
    source.close();
    setTimeout(listen, RECONNECT_MS);
  };
  for (const type of [...PLAY_EVENTS, ...STATION_EVENTS]) {
    source.addEventListener(type, () => view.followsEvents && !document.hidden && refresh());
  }
}

addEventListener("hashchange", () => {
  navigate();
  main.focus({ preventScroll: true });
});
document.addEventListener("visibilitychange", () => document.hidden || refresh());
navigate();
listen();
