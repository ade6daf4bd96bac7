const PAUSE_MS = 700;

export default function ({ data }) {
  if (data.ticket && window.vlabTicket !== data.ticket) {
    window.vlabTicket = data.ticket;
    // Under `streamlit run` there is no such route, and signing in lasts until a reload.
    const request = { method: "POST", headers: { "X-Vlab-Ticket": data.ticket }, keepalive: true };
    fetch("sign-in", request).catch(() => (window.vlabTicket = null));
  }
  if (window.vlabSavesDrafts) return;
  window.vlabSavesDrafts = true;
  // Streamlit sends a field when it is left, or on Ctrl+Enter. A reload would lose the text in it.
  let timer;
  document.addEventListener("input", ({ target, isComposing }) => {
    clearTimeout(timer);
    if (isComposing || !target.matches?.("[class*=st-key-draft-] :is(textarea, input)")) return;
    if (!target.closest("[data-testid=stTextArea], [data-testid=stTextInput]")) return;
    const enter = { key: "Enter", code: "Enter", ctrlKey: true, bubbles: true, cancelable: true };
    timer = setTimeout(() => target.dispatchEvent(new KeyboardEvent("keydown", enter)), PAUSE_MS);
  });
}
