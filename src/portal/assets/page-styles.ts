/** Colours, type, and the frame of every page. */
export const pageStyles = `
:root {
  color-scheme: light dark;
  --page: #f7f8fa; --surface: #fff; --sunken: #f7f8fa; --hover: #f1f3f6;
  --line: #e3e6ec; --edge: #c6ccd7;
  --text: #171c28; --muted: #586174;
  --good: #0b6b3f; --good-ground: #e1f6ea; --good-fill: #35b37e;
  --bad: #b01e35; --bad-ground: #fdecee; --bad-fill: #e5484d;
  --warn: #804a00; --warn-ground: #fff3d9;
  --info: #1c54b2; --info-ground: #e7effe;
  --neutral: #485164; --neutral-ground: #eceef3;
  --code-key: #6239b3; --code-text: #0b6b3f; --code-value: #1c54b2;
  --shadow: 0 1px 2px #171c280d;
  --mono: ui-monospace, "SF Mono", "Cascadia Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0e1117; --surface: #161a22; --sunken: #11151c; --hover: #1d222c;
    --line: #272d39; --edge: #414a5b;
    --text: #e9ecf2; --muted: #9ca6b8;
    --good: #6bdca4; --good-ground: #12301f; --good-fill: #2f9e6e;
    --bad: #ff9aa4; --bad-ground: #39171d; --bad-fill: #f0616b;
    --warn: #f6c667; --warn-ground: #33260d;
    --info: #96bcff; --info-ground: #16264a;
    --neutral: #b6bfce; --neutral-ground: #252b37;
    --code-key: #c5adff; --code-text: #8fdcb4; --code-value: #96bcff;
    --shadow: none;
  }
}

*, *::before, *::after { box-sizing: border-box }
[hidden] { display: none !important }
html { -webkit-text-size-adjust: 100% }
body {
  margin: 0; background: var(--page); color: var(--text);
  font: 0.875rem/1.5 Inter, system-ui, -apple-system, "Segoe UI", Roboto, sans-serif;
  -webkit-font-smoothing: antialiased; overflow-wrap: break-word;
}
h1, h2, h3, p, ul, ol, dl, dd, pre, figure { margin: 0 }
h1 { font-size: 1.5rem; line-height: 1.25; font-weight: 600; letter-spacing: -0.02em; overflow-wrap: anywhere }
h2 { font-size: 0.9375rem; font-weight: 600; letter-spacing: -0.005em; overflow-wrap: anywhere }
h3 { font-size: 0.875rem; font-weight: 600 }
strong { font-weight: 600 }
a { color: var(--accent); text-decoration: none; text-underline-offset: 0.2em }
a:hover, p a { text-decoration: underline }
code, pre { font-family: var(--mono); font-size: 0.8125rem }
time { white-space: nowrap }
code, bdi { overflow-wrap: anywhere }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px }
main:focus-visible { outline: none }
.icon { width: 1rem; height: 1rem; flex: none; fill: none; stroke: currentColor; stroke-width: 2; stroke-linecap: round; stroke-linejoin: round }
.muted { color: var(--muted) }
.small { font-size: 0.8125rem }
.prose { white-space: pre-line; overflow-wrap: anywhere }
.unseen, .skip:not(:focus) { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); white-space: nowrap }
.skip:focus { position: absolute; z-index: 2; top: 0.5rem; left: 0.5rem; padding: 0.5rem 0.75rem; border-radius: 6px; background: var(--surface) }

.wrap { max-width: 72rem; margin-inline: auto; padding-inline: 2rem }
.top { background: var(--surface); border-bottom: 1px solid var(--line) }
.bar { display: flex; align-items: center; gap: 0.625rem; min-height: 3.5rem }
.brand { display: flex; align-items: center; gap: 0.625rem; min-width: 0; font-size: 0.9375rem; font-weight: 600 }
.brand span, .tenant { overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
.mark { width: 1.625rem; height: 1.625rem; flex: none }
.mark rect { fill: var(--brand) }
.mark path { fill: var(--on-brand) }
.tenant { padding-left: 0.625rem; border-left: 1px solid var(--edge); color: var(--muted); font-weight: 500 }
.bar .row { margin-left: auto; flex: none }
.tabs { display: flex; gap: 1.5rem; overflow-x: auto; scrollbar-width: none }
.tabs a { padding: 0.5rem 0 0.625rem; border-bottom: 2px solid transparent; color: var(--muted); font-weight: 500; white-space: nowrap; outline-offset: -2px }
.tabs a:hover { color: var(--text); text-decoration: none }
.tabs a[aria-current] { border-color: var(--accent); color: var(--text) }
main .tabs { box-shadow: inset 0 -1px var(--line) }
main.wrap { padding-block: 2rem 2.5rem }
footer.wrap { padding-bottom: 2rem; color: var(--muted); font-size: 0.75rem }

.stack { display: flex; flex-direction: column; gap: 1.25rem; min-width: 0 }
.stack.close { gap: 0.5rem }
.row { display: flex; flex-wrap: wrap; align-items: center; gap: 0.5rem }
.row.apart { justify-content: space-between }
.columns { display: grid; grid-template-columns: minmax(0, 1fr) 20rem; gap: 1.25rem; align-items: start }
.slim { max-width: 44rem }
.alone { width: 100%; max-width: 27rem; margin: 9vh auto }
/* Gives the script time to make it needless. */
.delayed { animation: delayed 1s }
@keyframes delayed { from, to { visibility: hidden } }
.alone h1 { font-size: 1.25rem }
.alone .body { padding: 2rem }
.heading { display: flex; flex-wrap: wrap; align-items: flex-end; justify-content: space-between; gap: 1rem }
.heading > .stack { flex: 1 1 22rem; gap: 0.375rem }
.heading .row { column-gap: 0.75rem }
.heading .row.actions { column-gap: 0.5rem }
.back { display: inline-flex; align-items: center; gap: 0.25rem; align-self: flex-start; margin-left: -0.25rem; font-size: 0.8125rem; font-weight: 500 }

.card { min-width: 0; background: var(--surface); border: 1px solid var(--line); border-radius: 10px; box-shadow: var(--shadow); overflow: clip }
.card > header { display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; gap: 0.5rem 1rem; padding: 0.875rem 1.25rem; border-bottom: 1px solid var(--line) }
.card > header > :first-child { flex: 1 1 9rem; min-width: 0 }
.card > header p { color: var(--muted); font-size: 0.8125rem }
.body { padding: 1.25rem }
.card > .body + .body { border-top: 1px solid var(--line) }
.foot { display: flex; flex-wrap: wrap; align-items: center; justify-content: flex-end; gap: 0.5rem; padding: 0.75rem 1.25rem; border-top: 1px solid var(--line); background: var(--sunken) }
.foot > p { margin-right: auto; color: var(--muted); font-size: 0.8125rem }

.good { --tone: var(--good); --ground: var(--good-ground) }
.bad { --tone: var(--bad); --ground: var(--bad-ground) }
.warn { --tone: var(--warn); --ground: var(--warn-ground) }
.info { --tone: var(--info); --ground: var(--info-ground) }
.neutral { --tone: var(--neutral); --ground: var(--neutral-ground) }
.banner { display: flex; flex-wrap: wrap; align-items: flex-start; gap: 0.75rem; padding: 0.875rem 1rem; border: 1px solid color-mix(in srgb, var(--tone) 22%, transparent); border-radius: 10px; background: var(--ground) }
.banner > .icon { margin-top: 0.15rem; color: var(--tone) }
.banner > .words { flex: 1 1 14rem; min-width: 0 }
.banner strong { color: var(--tone) }
.banner p a { color: inherit }
.banner > .row { align-self: center }
.empty { display: flex; flex-direction: column; align-items: center; gap: 0.375rem; padding: 3rem 1.25rem; text-align: center }
.empty > .icon { width: 2.75rem; height: 2.75rem; margin-bottom: 0.5rem; padding: 0.7rem; border-radius: 12px; background: var(--neutral-ground); color: var(--neutral) }
.empty p { max-width: 27rem; color: var(--muted) }
.empty .button { margin-top: 0.75rem }

@media (max-width: 60rem) { .columns { grid-template-columns: minmax(0, 1fr) } }
@media (max-width: 44rem) {
  .wrap { padding-inline: 1rem }
  main.wrap { padding-top: 1.25rem }
  h1 { font-size: 1.25rem }
  h2 { font-size: 0.875rem }
  .tabs { gap: 1.125rem }
  .card > header, .body, .foot { padding-inline: 1rem }
  .foot > .button:not(.small) { flex: 1 }
  .alone { margin-block: 1rem }
  .alone .body { padding: 1.5rem }
}
`;
