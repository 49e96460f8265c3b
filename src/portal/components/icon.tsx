import type { JSX } from "hono/jsx/jsx-runtime";

const CIRCLE = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z";

const PATHS = {
  check: "m5 12.5 4.5 4.5L19 7.5",
  cross: "M6.5 6.5l11 11m0-11-11 11",
  clock: `${CIRCLE}M12 7.5V12l3 2`,
  blocked: `${CIRCLE}M5.8 5.8l12.4 12.4`,
  alert: `${CIRCLE}M12 7.5v5m0 3.8v.1`,
  info: `${CIRCLE}M12 11.5v5m0-8.8v.1`,
  plus: "M12 5v14M5 12h14",
  back: "m14.5 6-6 6 6 6",
  next: "m9.5 6 6 6-6 6",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  send: "M21 3 3 10l7.5 3.5L14 21zM10.5 13.5 21 3",
  retry: "M4 12a8 8 0 1 0 2.5-5.8L4 8.5m0-5v5h5",
  search: "M10.5 4a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13zm5 11.5L20 20",
  inbox: "M3 13l3-8h12l3 8v6H3zm0 0h5l1.5 3h5l1.5-3h5",
  plug: "M9 3v4m6-4v4M6 7h12v4a6 6 0 0 1-12 0zm6 10v4",
  list: "M9 6h11M9 12h11M9 18h11M4.5 6v.1m0 5.9v.1m0 5.9v.1",
  lock: "M5 11h14v10H5zm3 0V7a4 4 0 0 1 8 0v4",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
