// Shows the view that the URL's hash names, and refreshes it on a timer and on events.
import { currentAddress } from "./address.js";
import { apiUrl, sendJson } from "./api.js";
import { fill } from "./dom.js";
import { loadKnown } from "./known.js";
import { loadSession, may, session } from "./session.js";

// The modules in views/, by page: one for the page itself, and maybe a second for one of its items.
// Each exports a function that returns { title, nodes, draw, refreshEveryMs, refreshesOnEvents }.
const VIEWS = {
  stations: ["stations", "day"],
  plays: ["plays", "play"],
  charts: ["charts"],
  campaigns: ["campaigns", "campaign"],
  proof: ["proof"],
  filings: ["filings"],
  discoveries: ["discoveries"],
  learned: ["learned"],
  profiles: ["stations", "profile"],
  catalog: ["catalog", "track"],
  setup: ["station-setup"],
  users: ["users"],
};
const PLAY_EVENTS = ["started", "ended", "corrected", "voided"].map((name) => `play.${name}`);
const STATION_EVENTS = ["up", "down", "dead_air", "looping"].map((name) => `station.${name}`);
const REDRAW_PAUSE_MS = 300;
const RECONNECT_MS = 3000;

const main = document.getElementById("view");
let view;
let refresh;
let timer;

const showProblem = (text) => Object.assign(document.getElementById("error"), { textContent: text, hidden: !text });

/**
 * Returns the function that redraws one view. Calls during a redraw cause one more, after a pause.
 * With `isAwaited`, what is on show is marked as out of date meanwhile.
 */
function refresher() {
  let [isDrawing, isStale, isBusy] = [false, false, false];

  async function draw(drawn) {
    if (session.user) await loadKnown();
    await drawn.draw();
  }

  async function own({ isAwaited = false } = {}) {
    if (refresh !== own) return;
    isStale = true;
    if (isAwaited) main.ariaBusy = isBusy = true;
    if (isDrawing) return;
    isDrawing = true;
    while (isStale && refresh === own) {
      isStale = isBusy = false;
      const problem = await draw(view).then(
        () => "",
        (error) => error.message,
      );
      if (refresh !== own) return; // the user has gone on to another view
      showProblem(problem);
      document.title = `${view.title} · broadcast-monitor`;
      main.ariaBusy = isBusy;
      await new Promise((resolve) => setTimeout(resolve, REDRAW_PAUSE_MS));
    }
    isDrawing = false;
  }

  return own;
}

const currentPage = () => (Object.hasOwn(VIEWS, currentAddress().page) ? currentAddress().page : "stations");

function loadViewModule() {
  const [pageView, itemView] = VIEWS[currentPage()];
  return import(`./views/${(currentAddress().id && itemView) || pageView}.js`);
}

async function navigate() {
  const { path, id } = currentAddress();
  const loaded = await (session.user ? loadViewModule() : import("./views/sign-in.js")).catch(() => null);
  if (currentAddress().path !== path) return;
  clearInterval(timer);
  if (!loaded) {
    view = refresh = undefined;
    fill(main);
    showProblem("The daemon cannot be reached. Reload the page once it is back.");
    return;
  }
  refresh = refresher();
  view = loaded.default(refresh, id);
  document.title = `${view.title} · broadcast-monitor`;
  const page = currentPage();
  for (const tab of document.querySelectorAll("nav a")) {
    const isCurrent = tab.hash === `#/${["stations", "setup", "profiles"].includes(page) ? "" : page}`;
    if (isCurrent) tab.setAttribute("aria-current", "page");
    else tab.removeAttribute("aria-current");
  }
  fill(main, view.nodes);
  if (view.refreshEveryMs) timer = setInterval(() => document.hidden || refresh(), view.refreshEveryMs);
  refresh({ isAwaited: true });
}

function subscribeToEvents(isAgain = false) {
  const indicator = document.getElementById("connection");
  const source = new EventSource(apiUrl("events"));
  const show = (text, tone) =>
    Object.assign(indicator, { textContent: text, className: `connection ${tone}` });
  source.onopen = () => {
    show("Live", "good");
    if (view?.refreshesOnEvents || isAgain) refresh?.();
  };
  source.onerror = () => {
    show("Reconnecting", "bad");
    source.close();
    setTimeout(subscribeToEvents, RECONNECT_MS, true);
  };
  for (const type of [...PLAY_EVENTS, ...STATION_EVENTS]) {
    source.addEventListener(type, () => view?.refreshesOnEvents && !document.hidden && refresh());
  }
}

/** Learns who is signed in, waiting for the daemon if it is away, and shows what they may use. */
async function start() {
  loadViewModule().catch(() => {}); // meanwhile; a failure is shown once the view is needed
  try {
    await loadSession();
    if (session.user) await loadKnown();
  } catch (error) {
    showProblem(error.message);
    setTimeout(start, RECONNECT_MS);
    return;
  }
  for (const tab of document.querySelectorAll("[data-role]")) tab.hidden = !may(tab.dataset.role);
  for (const node of document.querySelectorAll("nav, #connection")) node.hidden = !session.user;
  Object.assign(document.getElementById("sign-out"), {
    hidden: !(session.user && session.has_users),
    title: `Signed in as ${session.user?.name}`,
    onclick: () => sendJson("DELETE", "session").then(() => location.reload()),
  });
  addEventListener("hashchange", () => {
    navigate();
    main.focus({ preventScroll: true });
  });
  document.addEventListener("visibilitychange", () => document.hidden || refresh?.());
  await navigate();
  if (session.user) subscribeToEvents();
}

start();
