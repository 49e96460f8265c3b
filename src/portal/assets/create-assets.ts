import { createHash } from "node:crypto";
import { brandColors } from "./brand-colors.js";
import { controlStyles } from "./control-styles.js";
import { dataStyles } from "./data-styles.js";
import { pageScript } from "./page-script.js";
import { pageStyles } from "./page-styles.js";

const DEFAULT_COLOR = "#4f46e5";

/** The mark in the header and the browser's tab, on a grid of 24. */
export const MARK_PATH = "M13 4.5 6.5 13.2h5l-.5 6.3 6.5-8.7h-5z";

interface Asset {
  /** Holds a hash of the content, so that it can be cached for ever. */
  file: string;
  type: string;
  body: string;
}

export type Assets = Record<"style" | "script" | "icon", Asset>;

export function createAssets(color = DEFAULT_COLOR): Assets {
  const light = brandColors(color, "light");
  const dark = brandColors(color, "dark");
  const brand = `
:root { --brand: ${light.fill}; --on-brand: ${light.onFill}; --accent: ${light.text} }
@media (prefers-color-scheme: dark) { :root { --brand: ${dark.fill}; --on-brand: ${dark.onFill}; --accent: ${dark.text} } }`;
  const icon = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><rect width="24" height="24" rx="6" fill="${light.fill}"/><path d="${MARK_PATH}" fill="${light.onFill}"/></svg>`;
  return {
    style: asset("css", "text/css", brand + pageStyles + controlStyles + dataStyles),
    script: asset("js", "text/javascript", pageScript),
    icon: asset("svg", "image/svg+xml", icon),
  };
}

function asset(extension: string, type: string, body: string): Asset {
  const hash = createHash("sha256").update(body).digest("hex").slice(0, 12);
  return { file: `portal-${hash}.${extension}`, type: `${type}; charset=utf-8`, body };
}
