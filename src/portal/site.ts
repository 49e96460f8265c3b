import type { Posthorn } from "../posthorn.js";
import type { Assets } from "./assets/create-assets.js";

/** What every page of one portal shares. */
export interface Site {
  posthorn: Posthorn;
  /** The path at which it is mounted, such as `/portal`. */
  root: string;
  /** The origin that browsers see, where a proxy hides it. */
  publicOrigin: string | undefined;
  name: string;
  assets: Assets;
  frameAncestors: readonly string[];
}

export function appPath(site: Site, appId: string): string {
  return `${site.root}/apps/${appId}`;
}
