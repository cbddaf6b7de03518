// Rewords the daemon's advice, which names commands and their options, for someone at a browser.

/** The label of the field that stands for each option. */
export const LABELS = {
  category: "Category",
  client: "Client",
  column: "Columns",
  date_order: "Date order",
  decimal_mark: "Decimal mark",
  from: "From",
  grid_unit: "Grid unit",
  id: "Campaign id",
  include_learned: "Unconfirmed songs",
  replace: "Replace",
  service: "Service name",
  sheet: "Sheets",
  spot: "Spot",
  station: "Station",
  tuning_hours: "Tuning hours",
  year: "Year",
};
const COMMANDS = [
  ["`report coverage`", "A station's page"],
  [" with `play add`", " by a person"],
  ["`monitor backfill` searches past airtime for", "“Search past airtime”, on a spot's page, finds"],
  [" So does scanning the recordings again, with --save.", ""],
  ["`monitor clip PLAY_ID --altered` saves", "“What differs” plays"],
  [", or give a folder as --output", ""],
  ["--client NAME", "--client"],
];

export function forBrowser(text) {
  const reworded = COMMANDS.reduce((result, [command, words]) => result.replaceAll(command, words), text);
  return reworded.replace(/--([a-z-]+)/g, (option, name) => {
    const key = name.replaceAll("-", "_");
    return Object.hasOwn(LABELS, key) ? `“${LABELS[key]}”` : option;
  });
}
