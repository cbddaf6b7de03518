// A table of a paged API list, with a "Show more" button.
import { get } from "./api.js";
import { fill, h, moreButton, table } from "./dom.js";

const PAGE_ITEMS = 100;

export function listing({ path, query, columns, whenEmpty, refresh }) {
  const node = h("div");
  let pages = 1;
  let shownQuery = "";

  async function draw() {
    const currentQuery = query();
    if (JSON.stringify(currentQuery) !== shownQuery) pages = 1;
    shownQuery = JSON.stringify(currentQuery);
    const items = [];
    let cursor = null;
    for (let page = 0; page === 0 || (cursor && page < pages); page++) {
      const response = await get(path, { ...currentQuery, limit: PAGE_ITEMS, cursor });
      items.push(...response.items);
      cursor = response.next;
    }
    const onclick = () => {
      pages += 1;
      refresh();
    };
    const more = cursor && moreButton(onclick);
    fill(node, items.length ? table(columns, items) : whenEmpty(currentQuery), more);
  }

  return { node, draw };
}
