import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import Slugger from "github-slugger";
import type { Token } from "marked";
import { expect, test } from "vitest";
import { PAGES, ROOT, readPage, tokensOf } from "./pages.js";

const HAS_SCHEME = /^[a-z][a-z\d+.-]*:/i;

function relativeLinks(markdown: string) {
  const targets = tokensOf(markdown).flatMap((token): string[] => {
    if (token.type === "link" || token.type === "image") return [token.href];
    if (token.type !== "html") return [];
    return [...token.raw.matchAll(/\b(?:href|src|srcset)="([^"]*)"/g)].map(([, target]) => target);
  });
  return targets.filter((target) => !HAS_SCHEME.test(target));
}

function plainText(token: Token): string {
  return "tokens" in token && token.tokens ? token.tokens.map(plainText).join("") : "text" in token ? token.text : "";
}

function anchorsOf(markdown: string) {
  const slugger = new Slugger();
  const headings = tokensOf(markdown).filter(({ type }) => type === "heading");
  return headings.map((heading) => slugger.slug(plainText(heading)));
}

function brokenLinks(page: string, markdown: string) {
  return relativeLinks(markdown).filter((link) => {
    const [path, anchor] = link.split("#").map(decodeURIComponent);
    const target = posix.join(posix.dirname(page), path);
    if (target.split("/")[0] === ".." || !existsSync(join(ROOT, target))) return true;
    if (anchor === undefined || (path && !path.endsWith(".md"))) return false;
    return !anchorsOf(path ? readPage(target) : markdown).includes(anchor);
  });
}

test.each(PAGES)("every relative link and anchor of %s resolves", (page) => {
  expect(brokenLinks(page, readPage(page))).toEqual([]);
});

test("a missing file, image or heading is found", () => {
  const page = `
## The \`tx\` option, again
[here](#the-tx-option-again) [there](../README.md#posthorn) [folder](../schedules/) \`[code](gone.md)\`

| [file](gone.md) | ![image](gone.png) | <img src="lost.png"> |
| --- | --- | --- |
| [own heading](#gone) | [other's heading](../README.md#gone) | [outside](../..) |
`;
  expect(brokenLinks("docs/page.md", page)).toEqual([
    "gone.md",
    "gone.png",
    "lost.png",
    "#gone",
    "../README.md#gone",
    "../..",
  ]);
});
