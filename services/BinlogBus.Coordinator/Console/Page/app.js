import { get, taskPath, token } from './api.js';
import { forgetChoices, onChoice } from './choices.js';
import { h, render } from './dom.js';
import { count, moment } from './format.js';
import { badge, button } from './parts.js';
import { taskListView, taskView } from './tasks.js';

const REFRESH_MS = 2000;
const NO_DETAIL = { groups: [], history: { times: [], sources: [] } };

const element = id => document.getElementById(id);

/** The API's last full answer, and why there is none newer. */
let seen = null;
let failure = null;
let round = 0;
let timer;

const needsToken = () => failure?.status === 401;

const taskInAddress = () => new URLSearchParams(location.hash.slice(1)).get('task');

async function read() {
  const { tasks } = await get('tasks');
  const name = taskInAddress() ?? seen?.name ?? tasks[0]?.task;
  if (!tasks.some(task => task.task === name)) return { tasks, name, time: Date.now() };
  try {
    const [{ groups }, history] = await Promise.all([get(`${taskPath(name)}/groups`), get(`${taskPath(name)}/history`)]);
    return { tasks, name, detail: { groups, history }, time: Date.now() };
  } catch (error) {
    // The task was stopped just now.
    if (error.status === 404) return { tasks, name, time: Date.now() };
    throw error;
  }
}

async function refresh() {
  clearTimeout(timer);
  const own = ++round;
  const [answer, error] = await read().then(value => [value, null], cause => [null, cause]);
  if (own !== round) return;
  if (answer && answer.name !== seen?.name) forgetChoices();
  [seen, failure] = [answer ?? seen, error];
  if (!needsToken()) timer = setTimeout(refresh, REFRESH_MS);
  const wasAsking = element('token') !== null;
  draw();
  if (!wasAsking) element('token')?.focus();
}

function draw() {
  const isOut = failure !== null && !needsToken();
  const problems = needsToken() ? 0 : seen?.tasks.reduce((sum, task) => sum + task.problem_count, 0);
  document.title = [isOut ? 'No answer' : problems > 0 && count(problems, 'problem'), seen?.name, 'BinlogBus'].filter(Boolean).join(' · ');
  document.body.classList.toggle('stale', isOut);
  render(element('link'), !needsToken() && [
    isOut ? badge('bad', 'No answer') : seen && badge('good', 'Live'),
    token.get() && button('Forget token', forgetToken),
  ]);
  render(element('outage'), isOut && h('p', null,
    h('strong', null, failure.message),
    seen && ` What you see is from ${moment(seen.time)}.`,
    ' The console keeps trying.'));
  render(element('page'), needsToken() ? tokenView() : seen && pageView(seen));
}

function pageView({ tasks, name, detail }) {
  const task = tasks.find(other => other.task === name);
  return [
    tasks.length > 0 && taskListView(tasks, name),
    task
      ? h('main', { key: `task ${name}` }, taskView(task, detail ?? NO_DETAIL))
      : h('main', { class: 'card lone' },
        h('h1', null, name ? `There is no task ${name}` : 'No tasks yet'),
        h('p', null, 'Start one with ', h('code', null, 'binlogbus start-task task.yaml'), '.')),
  ];
}

function tokenView() {
  const onsubmit = event => {
    event.preventDefault();
    token.set(element('token').value.trim());
    refresh();
  };
  return h('main', { key: 'token', class: 'card lone' }, h('form', { onsubmit },
    h('h1', null, 'This API needs its token'),
    h('p', null, 'It is the server’s ', h('code', null, 'BINLOGBUS_TOKEN'), ' or ', h('code', null, '--token-file'),
      '. Only this tab keeps it.'),
    h('div', { class: 'fields' }, h('label', null, 'Token', h('input', {
      id: 'token', type: 'password', required: true, autocomplete: 'off', pattern: ' *[!-~]+ *', title: 'Printable ASCII, with no space',
    }))),
    h('p', { key: 'refusal', class: 'refusal', role: 'alert' }, token.get() && 'The API refused that token.'),
    h('button', { type: 'submit', class: 'primary' }, 'Open the console')));
}

function forgetToken() {
  token.forget();
  location.reload();
}

function applyTheme(theme) {
  document.documentElement.dataset.theme = element('theme').value = theme;
  localStorage.setItem('binlogbus-theme', theme);
}

applyTheme(localStorage.getItem('binlogbus-theme') ?? 'system');
element('theme').addEventListener('change', event => applyTheme(event.target.value));
window.addEventListener('hashchange', refresh);
document.addEventListener('acted', refresh);
// A browser slows a hidden tab's timers, so what it shows on coming back may be a minute old.
document.addEventListener('visibilitychange', () => document.hidden || refresh());
onChoice(draw);
refresh();
