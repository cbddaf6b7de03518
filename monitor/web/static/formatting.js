// Formats times, durations, tracks and states. Times stay in the zone that the daemon sent.
import { addressOf } from "./address.js";
import { h, link } from "./dom.js";
import { hasAudio, stationName } from "./known.js";
import { differenceButton, listenButton } from "./player.js";

export const timeOfDay = (iso) => iso.slice(11, 19);
export const dateTime = (iso) => (iso ? `${iso.slice(0, 10)} ${timeOfDay(iso)}` : "");
export const percent = (share) => `${Math.floor(share * 1000) / 10} %`;
export const counted = (count, noun) =>
  `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;

export const money = (amount, currency) =>
  amount === null ? "" : `${Number(amount).toLocaleString(undefined, { minimumFractionDigits: 2 })} ${currency}`;

export const lufs = (value) => (value == null ? "" : `${value.toFixed(1)} LUFS`);
const unsure = (text, isSure) => (text ? `${text}${isSure ? "" : " (unsure)"}` : "");
export const tempo = (track) => unsure(track.tempo_bpm && `${Math.round(track.tempo_bpm)} BPM`, track.tempo_sure);
export const musicalKey = (track) => unsure(track.key, track.key_sure);

export function duration(seconds) {
  const whole = Math.round(seconds);
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  const shown = parts[0] ? parts : parts.slice(1);
  return shown.map((part, n) => String(part).padStart(n ? 2 : 1, "0")).join(":");
}

const LEARNED_ID = /^learned-[0-9a-f]{10}$/;

export function trackName(track) {
  const id = track.track ?? track.id;
  return [
    h("strong", {}, link(addressOf("catalog", id), track.title || id)),
    track.kind !== "song" && h(`span.kind.${track.kind}`, {}, track.kind),
    LEARNED_ID.test(id) && h("span.kind.soft", { title: "Learned from stations' titles. Its page has the evidence." }, "learned"),
    track.artist && h("span.soft", {}, ` · ${track.artist}`),
  ];
}

const STATES = {
  listening: ["Listening", "good"],
  connecting: ["Connecting", "soft"],
  silent: ["Dead air", "warn"],
  looping: ["Looping", "warn"],
  overloaded: ["Overloaded", "warn"],
  down: ["Down", "bad"],
  stopped: ["Not monitored", "soft"],
};

export const toneOf = (state) => STATES[state][1];
export const stateBadge = (state) => h(`span.state.${toneOf(state)}`, {}, STATES[state][0]);
export const stationLink = (id) => link(addressOf("stations", id), stationName(id));
const { compare } = new Intl.Collator(undefined, { numeric: true });
export const byName = (one, other) => compare(one.name, other.name);
export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
export const labelled = (values) => values.map((value) => [value, capitalised(value)]);

function alteration(play) {
  const stretches = play.altered_at.map((edges) => edges.map((at) => at.toFixed(1)).join("–"));
  return h("div", {}, h("span.state.bad", {}, "Altered"), ` at ${stretches.join(", ")} s`);
}

const MOST_ALTERNATIVES = 4;
const alternatives = (ids) =>
  ids.length > MOST_ALTERNATIVES ? `or one of ${ids.length} other versions` : `or ${ids.join(", ")}`;

function status(play) {
  if (play.status === "playing") return h("span.state.good", {}, "On air");
  const remarks = [
    play.status !== "ended" && play.status,
    play.source === "manual" && "manual",
    play.on_connect && "on connect",
    play.within && "in a show",
    Math.abs(play.tempo - 1) >= 0.005 && `${play.tempo.toFixed(2)}× speed`,
    play.alternatives.length > 0 && alternatives(play.alternatives),
  ];
  return h("span.soft", {}, remarks.filter(Boolean).join(" · ") || "ended");
}

export const playStatus = (play) => [play.altered && alteration(play), status(play)];

export const listenButtons = (play) =>
  hasAudio(play) && [
    play.altered && differenceButton(play.id, play.title),
    listenButton("plays", play.id, play.title),
  ];

export const PLAY_COLUMNS = [
  ["Start", (play) => link(addressOf("plays", play.id), dateTime(play.start)), "tight"],
  ["Station", (play) => stationLink(play.station)],
  ["Track", trackName, "main"],
  ["Length", (play) => duration(play.duration_s), "number"],
  ["Share aired", (play) => `${Math.round(100 * play.coverage)} %`, "number"],
  ["Status", playStatus],
  ["", listenButtons, "number"],
];
