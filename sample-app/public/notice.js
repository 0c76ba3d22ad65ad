const notice = document.getElementById('notice');

/** Makes an event handler that shows the message that `action` returns, or its error. */
export function reporting(action) {
  return async () => {
    try {
      notice.textContent = (await action()) ?? notice.textContent;
    } catch (error) {
      notice.textContent = error.message;
    }
  };
}
