const TOKEN = 'binlogbus-token';
const READ_PATIENCE_MS = 10_000;
// A verb gives up by itself after a minute, and then says whether it will still happen.
const VERB_PATIENCE_MS = 75_000;

export class ApiError extends Error {
  /** The status is 0 if nothing answered. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem(TOKEN),
  set: value => sessionStorage.setItem(TOKEN, value),
  forget: () => sessionStorage.removeItem(TOKEN),
};

export const taskPath = task => `tasks/${encodeURIComponent(task)}`;

export const get = path => call(path, {}, READ_PATIENCE_MS, 'The API does not answer.');

export const post = (path, body) => call(
  path,
  { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(body) },
  VERB_PATIENCE_MS,
  'The API did not answer, so this may or may not have taken effect. Look at the task before you try again.');

async function call(path, request, patience, silence) {
  const headers = { ...request.headers, ...(token.get() && { Authorization: `Bearer ${token.get()}` }) };
  let response, body;
  try {
    response = await fetch(`api/v1/${path}`, { ...request, headers, signal: AbortSignal.timeout(patience) });
    body = await response.json();
  } catch {
    // A proxy's error page is not JSON, and neither is half an answer.
    throw new ApiError(response?.status ?? 0, silence);
  }
  if (!response.ok) throw new ApiError(response.status, body.error ?? silence);
  return body;
}
