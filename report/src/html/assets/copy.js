// Gives each command or script a button that copies it.

/** @param {HTMLElement} text */
async function copy(text) {
  try {
    await navigator.clipboard.writeText(`${text.textContent}\n`);
    return true;
  } catch {
    // A page that is served without TLS has no clipboard of the newer kind.
    getSelection()?.selectAllChildren(text);
    return document.execCommand('copy');
  }
}

for (const text of document.querySelectorAll('pre')) {
  if (!text.matches('main pre, #command')) continue;
  const made = button(async () => {
    made.textContent = (await copy(text)) ? 'Copied' : 'Selected: press Ctrl+C';
    setTimeout(() => (made.textContent = 'Copy'), 2000);
  }, 'Copy');
  made.className = 'copy';
  text.before(made);
}
