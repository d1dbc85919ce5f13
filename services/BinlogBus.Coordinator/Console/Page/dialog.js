import { h, render } from './dom.js';
import { button } from './parts.js';

const SUCCESS_SHOWN_MS = 10_000;

const dialog = document.getElementById('confirm');
const outcome = document.getElementById('outcome');
let latest;
let fading;

/**
 * Asks before a verb is run. A refusal is shown in the dialog. Success closes it, and raises `acted` on the document.
 * `run` gets the values of the body's named fields, and gives the API's outcome.
 */
export function confirmVerb({ title, body, verb, risky, run }) {
  const self = latest = {};
  const isShown = () => latest === self && dialog.open;
  let busy = false;

  const draw = refusal => render(dialog, h('form', { onsubmit: submit },
    h('h2', { id: 'confirm-title' }, title),
    body,
    h('p', { key: 'refusal', class: 'refusal', role: 'alert' }, refusal),
    h('footer', null,
      h('button', { type: 'button', autofocus: true, onclick: () => dialog.close() }, busy ? 'Close' : 'Cancel'),
      h('button', { type: 'submit', class: risky ? 'risky' : 'primary', 'aria-disabled': String(busy) }, busy ? 'Working…' : verb))));

  async function submit(event) {
    event.preventDefault();
    if (busy) return;
    busy = true;
    draw();
    try {
      const { message, warnings } = await run(Object.fromEntries(new FormData(event.target)));
      if (isShown()) dialog.close();
      announce(warnings.length > 0 ? 'warn' : 'good', [message, ...warnings].join('\n'));
    } catch (error) {
      busy = false;
      if (isShown()) draw(error.message);
      else announce('bad', `${verb}: ${error.message}`);
    }
    document.dispatchEvent(new Event('acted'));
  }

  render(outcome);
  render(dialog);
  draw();
  dialog.showModal();
}

function announce(tone, message) {
  clearTimeout(fading);
  if (tone === 'good') fading = setTimeout(() => render(outcome), SUCCESS_SHOWN_MS);
  render(outcome, h('div', { class: `toast ${tone}` }, h('p', null, message), button('Dismiss', () => render(outcome))));
}
