/** Tables, badges, code, figures and the chart. */
export const dataStyles = `
table { width: 100%; border-collapse: collapse }
th, td { padding: 0.75rem; text-align: left; vertical-align: middle }
th { padding-block: 0.5rem; background: var(--sunken); color: var(--muted); font-size: 0.75rem; font-weight: 500; white-space: nowrap }
td { border-top: 1px solid var(--line); white-space: nowrap }
:is(th, td):first-child { padding-left: 1.25rem }
:is(th, td):last-child { padding-right: 1.25rem; text-align: right }
td.main { width: 100%; white-space: normal; overflow-wrap: anywhere }
td.main p { color: var(--muted); font-size: 0.8125rem }
.short { display: block; max-width: 14rem; overflow: hidden; text-overflow: ellipsis }
td.main p.trouble { color: var(--tone) }
.clamp { display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; overflow: hidden }
tr:has(.cover) { position: relative }
tr:has(.cover):hover { background: var(--hover) }
.cover { color: var(--text); font-weight: 500 }
.cover::after { content: ""; position: absolute; inset: 0 }
.cover:hover { text-decoration: none }
.fields td { vertical-align: baseline }
.bounded { display: inline-block; width: max-content; max-width: 14rem; white-space: normal; overflow-wrap: anywhere }
.fields td:last-child, .fields th:last-child { text-align: left }

.badge { display: inline-flex; flex: none; align-items: center; gap: 0.3rem; padding: 0.1rem 0.45rem; border-radius: 5px; background: var(--ground); color: var(--tone); font-size: 0.75rem; font-weight: 500; white-space: nowrap }
.badge .icon { width: 0.75rem; height: 0.75rem; stroke-width: 2.75 }
.chips { display: flex; flex-wrap: wrap; gap: 0.25rem; padding: 0; list-style: none }
.chips code { display: block; padding: 0.05rem 0.4rem; border-radius: 5px; background: var(--neutral-ground); font-size: 0.75rem }
.facts { display: grid; gap: 0.875rem }
.facts dt { color: var(--muted); font-size: 0.75rem; margin-bottom: 0.125rem }
.facts dd { overflow-wrap: anywhere }
.facts code { font-size: 0.75rem }
.figures { display: flex; flex-wrap: wrap; gap: 0.75rem 2.5rem }
.figures dt { display: flex; align-items: center; gap: 0.4rem; color: var(--muted); font-size: 0.8125rem }
.figures dd { font-size: 1.5rem; line-height: 1.3; font-weight: 600; letter-spacing: -0.02em }
.figures.even { display: grid; grid-template-columns: repeat(auto-fit, minmax(8rem, 1fr)); column-gap: 1rem }
.swatch { width: 0.5rem; height: 0.5rem; border-radius: 2px; background: var(--good-fill) }
.swatch.failed { background: var(--bad-fill) }

pre { max-height: 36rem; padding: 1rem 1.25rem; overflow: auto; background: var(--sunken); line-height: 1.6; tab-size: 2; outline-offset: -2px !important }
pre.wrapped { white-space: pre-wrap; overflow-wrap: anywhere }
.body pre, .attempt pre { max-height: 16rem; padding: 0.75rem; border: 1px solid var(--line); border-radius: 7px }
pre .key { color: var(--code-key) }
pre .text { color: var(--code-text) }
pre .value { color: var(--code-value) }
pre .comment { color: var(--muted) }

.attempt + .attempt, .body + .attempt, table + .attempt, .body + table { border-top: 1px solid var(--line) }
.attempt summary { display: flex; flex-wrap: wrap; align-items: center; gap: 0.25rem 0.75rem; padding: 0.625rem 1.25rem; list-style: none; cursor: pointer; outline-offset: -2px }
.attempt summary::-webkit-details-marker { display: none }
.attempt summary:hover { background: var(--hover) }
.attempt summary > .icon { color: var(--muted) }
.attempt[open] summary > .icon { rotate: 90deg }
.attempt summary > .outcome { flex: 1 1 12rem }
.attempt > .stack { padding: 0.25rem 1.25rem 1rem 3rem }

.chart { margin-top: 0.25rem; display: grid; grid-template-columns: auto minmax(0, 1fr); gap: 0.5rem 0.625rem; color: var(--muted); font-size: 0.75rem }
.chart svg { display: block; width: 100%; height: 10rem; overflow: visible }
.chart line { stroke: var(--line); shape-rendering: crispEdges }
.chart .scale { display: flex; flex-direction: column; justify-content: space-between; margin-block: -0.56rem; text-align: right }
.chart .times { grid-column: 2; display: flex; justify-content: space-between }
rect.delivered { fill: var(--good-fill) }
rect.failed { fill: var(--bad-fill) }
rect.slot { fill: transparent }
.chart g:hover .slot { fill: var(--hover) }
.spark { width: 7.5rem; height: 1.5rem; flex: none }
.trend { display: flex; align-items: center; justify-content: flex-end; gap: 0.75rem }
.trend span { min-width: 3.25rem; font-variant-numeric: tabular-nums }

.catalogue { grid-template-columns: 19rem minmax(0, 1fr) }
.menu { max-height: 40rem; overflow-y: auto; padding: 0.375rem; list-style: none }
.menu a { display: block; padding: 0.45rem 0.75rem; border-radius: 6px; color: var(--text); outline-offset: -2px }
.menu a:hover { background: var(--hover); text-decoration: none }
.menu a[aria-current] { background: var(--hover); color: var(--accent); font-weight: 600 }

@media (max-width: 60rem) {
  .catalogue { grid-template-columns: minmax(0, 1fr) }
  .menu { max-height: 13rem }
  .wide { display: none }
}
@media (max-width: 44rem) {
  thead { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%) }
  table, tbody { display: block }
  tbody tr { display: flex; flex-wrap: wrap; align-items: center; gap: 0.375rem 0.75rem; padding: 0.75rem 1rem }
  tbody tr + tr { border-top: 1px solid var(--line) }
  tbody td:nth-child(n) { padding: 0; border: 0; font-size: 0.8125rem; white-space: normal }
  tbody td:last-child { margin-left: auto }
  tbody td.main { order: -1; font-size: inherit }
  .fields td.main { order: 0 }
  .attempt summary > .outcome + span { width: 100%; padding-left: 1.75rem }
  td:empty { display: none }
  td[data-label]::before { content: attr(data-label) " "; color: var(--muted) }
  .figures { column-gap: 1.5rem }
  .figures dd { font-size: 1.25rem }
  pre, .attempt summary, .attempt > .stack { padding-inline: 1rem }
}
`;
