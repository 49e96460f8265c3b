/** Buttons and forms. */
export const controlStyles = `
.button {
  display: inline-flex; align-items: center; justify-content: center; gap: 0.375rem; min-height: 2.25rem; padding: 0 0.875rem;
  border: 1px solid var(--edge); border-radius: 7px; background: var(--surface); color: var(--text); box-shadow: var(--shadow);
  font: inherit; font-weight: 500; white-space: nowrap; cursor: pointer;
}
.button:hover { background: var(--hover); text-decoration: none }
.button.primary { border-color: transparent; background: var(--brand); color: var(--on-brand) }
.button.primary:hover, .button.destroy:hover { box-shadow: 0 2px 6px #0004 }
.button.danger { color: var(--bad) }
.button.destroy { border-color: transparent; background: #c62a3c; color: #fff }
.button.small { min-height: 1.875rem; padding: 0 0.625rem }
.button.small .icon { width: 0.875rem; height: 0.875rem }
form[aria-busy] button { opacity: 0.65; cursor: progress }
.choices { display: inline-flex; padding: 2px; border-radius: 8px; background: var(--neutral-ground); max-width: 100%; overflow-x: auto }
.choices a { padding: 0.2rem 0.625rem; border-radius: 6px; color: var(--neutral); font-size: 0.8125rem; font-weight: 500; white-space: nowrap; outline-offset: -2px }
.choices a:hover { color: var(--text); text-decoration: none }
.choices a[aria-current] { background: var(--surface); color: var(--text); box-shadow: var(--shadow) }

fieldset { min-width: 0; margin: 0; padding: 0; border: 0 }
legend { padding: 0; margin-bottom: 0.5rem }
legend, .field > label { font-weight: 500 }
.field { display: flex; flex-direction: column; gap: 0.375rem; min-width: 0 }
.field .muted { font-weight: 400 }
.hint, .error { font-size: 0.8125rem; color: var(--muted) }
.error { display: flex; gap: 0.375rem; color: var(--bad); font-weight: 500; overflow-wrap: anywhere }
.error .icon { margin-top: 0.1rem }
input:not([type="checkbox"], [type="radio"]), select, textarea {
  width: 100%; min-width: 0; min-height: 2.25rem; padding: 0.375rem 0.625rem;
  border: 1px solid var(--edge); border-radius: 7px; background-color: var(--surface); color: inherit; font: inherit; outline-offset: -1px;
}
input[type="datetime-local"]:not([hidden]) { padding-block: 0.25rem }
select {
  appearance: none; padding-right: 1.75rem; text-overflow: ellipsis; background-repeat: no-repeat; background-size: 5px 5px;
  background-image: linear-gradient(45deg, transparent 50%, var(--muted) 50%), linear-gradient(135deg, var(--muted) 50%, transparent 50%);
  background-position: right 15px center, right 10px center;
}
textarea { resize: vertical }
::placeholder { color: var(--muted); opacity: 0.8 }
.field [aria-invalid="true"]:not([hidden]) { border-color: var(--bad); outline-color: var(--bad) }
.option { display: flex; align-items: flex-start; gap: 0.625rem; cursor: pointer }
.option input { width: 1rem; height: 1rem; flex: none; margin: 0.16rem 0 0; accent-color: var(--accent) }
.option > span { min-width: 0 }
.option .hint { display: block }
.picker { max-height: 21rem; overflow-y: auto; border: 1px solid var(--line); border-radius: 8px }
.picker .option { padding: 0.5rem 0.75rem }
.picker .option + .option { border-top: 1px solid var(--line) }
.picker .option:hover { background: var(--hover) }
.picker .hint { overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
.subscription { margin: 0.25rem 0 0 1.625rem; gap: 0.875rem }
fieldset:has([value="all"]:checked) .subscription { display: none }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 1rem }
.inline { display: flex; flex-wrap: wrap; align-items: flex-end; gap: 0.75rem }
.inline .window { flex-basis: 100%; order: 1 }
.inline > .field { flex: 1 1 11rem }
.filters { display: grid; grid-template-columns: 1.5fr 1fr 1.4fr 1.2fr 1.1fr auto; align-items: start; gap: 0.75rem }
.filters label { font-size: 0.8125rem }
.filters > .row { grid-area: 1 / 6; margin-top: 1.6rem; flex-wrap: nowrap }
.filters .window { grid-column: 1 / -1; max-width: 36rem }
form:has([name="range"]):not(:has([value="custom"]:checked)) .window { display: none }
.secret { flex: 1 1 16rem; padding: 0.45rem 0.75rem; border: 1px solid var(--line); border-radius: 7px; background: var(--sunken) }

@media (max-width: 60rem) {
  .filters { grid-template-columns: 1fr 1fr }
  .filters > :first-child, .filters > .row { grid-area: auto / 1 / auto / -1; margin-top: 0 }
}
@media (max-width: 44rem) {
  /* Phones zoom in on smaller text. */
  input:not([type="checkbox"], [type="radio"]), select, textarea { min-height: 2.5rem; font-size: 1rem }
  .button { min-height: 2.5rem }
  .button.small { min-height: 2.125rem }
  .filters .button { flex: 1 }
  .pair { grid-template-columns: minmax(0, 1fr) }
  .subscription { margin-left: 0 }
}
`;
