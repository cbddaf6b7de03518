// A list that the API gives a page at a time.
import { get } from "./api.js";
import { fill, h, table } from "./dom.js";

const PAGE = 100;

export function listing({ path, query, columns, whenEmpty, refresh }) {
  const node = h("div");
  let pages = 1;
  let shownQuery = "";

  async function draw() {
    const asked = query();
    if (JSON.stringify(asked) !== shownQuery) pages = 1;
    shownQuery = JSON.stringify(asked);
    const items = [];
    let cursor = null;
    for (let page = 0; page === 0 || (cursor && page < pages); page++) {
      const answer = await get(path, { ...asked, limit: PAGE, cursor });
      items.push(...answer.items);
      cursor = answer.next;
    }
    const onclick = () => {
      pages += 1;
      refresh();
    };
    const more = cursor && h("button.more", { onclick, "data-key": "more" }, "Show more");
    fill(node, items.length ? table(columns, items) : whenEmpty(asked), more);
  }

  return { node, draw };
}
