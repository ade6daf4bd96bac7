// Streamlit removes or disables a control that has done its work. The keyboard's focus would then
// fall back to the top of the page, so it goes to the nearest part of the page that is still there.
export default function () {
  if (window.vlabKeepsFocus) return;
  window.vlabKeepsFocus = true;
  let path = [];
  document.addEventListener("focusin", (event) => (path = event.composedPath()));
  document.addEventListener("pointerdown", () => (path = []));

  new MutationObserver(() => {
    const [last] = path;
    const isLost = last && (!last.isConnected || last.disabled);
    if (!isLost || ![document.body, last].includes(document.activeElement)) return;
    const block = path.find((each) => each.isConnected && each.matches?.("[data-testid=stVerticalBlock]"));
    const place = block?.querySelector(".st-key-text-before") ?? block;
    if (!place) return;
    place.tabIndex = -1;
    place.focus({ preventScroll: true });
  }).observe(document.body, { childList: true, subtree: true, attributeFilter: ["disabled"] });
}
