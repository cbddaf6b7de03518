// The view of one station's day: a row for each hour, with its plays, its gaps, and speech or music.
import { addressOf } from "../address.js";
import { get } from "../api.js";
import { controls, empty, field, fill, h, heading, table } from "../dom.js";
import { PLAY_COLUMNS, timeOfDay, counted, duration, percent, stateBadge, toneOf } from "../formatting.js";
import { stationName } from "../known.js";

const HOUR_MS = 3_600_000;
const GAP_COLUMNS = [
  ["From", (gap) => timeOfDay(gap.start), "tight"],
  ["Length", (gap) => duration((Date.parse(gap.end) - Date.parse(gap.start)) / 1000), "number"],
  ["State", (gap) => stateBadge(gap.state)],
  ["Cause", (gap) => gap.cause, "main"],
];

function blocksIn(hour, stretches) {
  const hourMs = Date.parse(hour);
  const place = (iso) => Math.min(Math.max((Date.parse(iso) - hourMs) / HOUR_MS, 0), 1) * 100;
  return stretches
    .filter(({ start, end }) => place(end) > place(start))
    .map(({ start, end, classes, label }) => {
      const style = { left: `${place(start)}%`, width: `${place(end) - place(start)}%` };
      return h(`span.${classes}`, { style, title: `${timeOfDay(start)} to ${timeOfDay(end)}: ${label}` });
    });
}

const playBlock = (play) => ({
  ...play,
  classes: [play.kind, play.within && "held", play.altered && "altered"].filter(Boolean).join("."),
  label: play.altered ? `${play.title} (altered)` : play.title,
});

function timeline(day) {
  const stretches = [
    ...day.sounds.map((span) => ({ ...span, classes: `sound.${span.sound}`, label: span.sound })),
    ...day.gaps.map((gap) => ({
      ...gap,
      classes: `gap.${toneOf(gap.state)}`,
      label: gap.cause || gap.state,
    })),
    // Later blocks cover earlier ones, so shows come first.
    ...day.plays.filter((play) => play.kind === "show").map(playBlock),
    ...day.plays.filter((play) => play.kind !== "show").map(playBlock),
  ];
  const legend = [
    ["song", "Song"],
    ["ad", "Ad"],
    ["jingle", "Jingle"],
    ["show", "Show"],
    ["altered.bad", "Altered"],
    ["sound.music", "Music"],
    ["sound.speech", "Speech"],
    ["gap.bad", "Down"],
    ["gap.warn", "Dead air, loop or overload"],
    ["gap.soft", "Not monitored"],
  ];
  return h(
    "div.card.timeline",
    { role: "img", "aria-label": "The day's plays and gaps by hour. The tables below list them." },
    h("span"),
    h(
      "div.minutes.soft",
      {},
      [":00", ":15", ":30", ":45", ":60"].map((mark) => h("span", {}, mark)),
    ),
    day.hours.map((hour) => [
      h("span.soft", {}, timeOfDay(hour).slice(0, 5)),
      h("div.hour", {}, blocksIn(hour, stretches)),
    ]),
    h(
      "div.legend",
      {},
      legend.map(([classes, label]) => h(`span.${classes}`, {}, label)),
    ),
  );
}

export default function dayView(refresh, id) {
  const [summary, body] = [h("span.soft"), h("div")];
  const date = h("input", { type: "date", name: "date" });

  async function draw() {
    const day = await get(`stations/${encodeURIComponent(id)}/day`, { date: date.value });
    date.value ||= day.start.slice(0, 10);
    summary.textContent = `${counted(day.plays.length, "play")} · ${percent(day.heard_share)} heard · UTC${day.start.slice(-6)}`;
    fill(
      body,
      timeline(day),
      day.gaps.length > 0 && [h("h2.subheading", {}, "Gaps"), table(GAP_COLUMNS, day.gaps)],
      h("h2.subheading", {}, "Plays"),
      day.plays.length
        ? table(PLAY_COLUMNS, day.plays.toReversed())
        : empty("No plays on this day", "Choose another day above."),
    );
  }

  const profile = h("div.end", {}, h("a.button", { href: addressOf("profiles", id) }, "Profile"));
  const nodes = [heading(stationName(id), summary), controls(refresh, field("Day", date), profile), body];
  return { title: stationName(id), nodes, draw, refreshEveryMs: 10_000 };
}
