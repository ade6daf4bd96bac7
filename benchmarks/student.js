// One student in a browser: opens each step, predicts, runs and answers. Gives the waits in seconds.
async ({ steps, answers, think }) => {
  const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const options = (within) => all("[role=radiogroup] input", within);
  const waits = [];
  let ended = () => {};
  new MutationObserver(([change]) => {
    if (change.target.dataset.testScriptState === "notRunning") ended();
  }).observe(document, { subtree: true, attributeFilter: ["data-test-script-state"] });

  async function present(find) {
    for (let tries = 0; !find() && tries < 300; tries++) await sleep(100); // widgets load lazily
    return find();
  }

  async function click(find) {
    await sleep(200 + 2000 * think * Math.random());
    const target = await present(find);
    const started = performance.now();
    const answered = new Promise((wake) => (ended = () => wake(true)));
    target.click();
    // A very short run can end before the page shows that it began.
    if (await Promise.race([answered, sleep(30000)])) waits.push((performance.now() - started) / 1000);
    await sleep(500);
  }

  for (const [at, title] of steps.entries()) {
    await click(() => all("button").find((each) => each.innerText.includes(`${at + 1}. ${title}`)));
    const run = () => document.querySelector("[class*=st-key-step] [data-testid=stBaseButton-primary]");
    if (run()?.disabled) await click(() => options(document.querySelector("[class*=st-key-step]"))[0]);
    if (run()) await click(run);
    const forms = () => all("[class*=st-key-step] [data-testid=stForm]");
    for (let number = 0; number < forms().length; number++) {
      const answer = answers.shift();
      const field = await present(() => forms()[number].querySelector("input"));
      if (typeof answer === "number") options(forms()[number])[answer].click();
      else {
        Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(field, answer);
        field.dispatchEvent(new Event("input", { bubbles: true }));
        await sleep(100);
        field.dispatchEvent(new FocusEvent("focusout", { bubbles: true }));
      }
      await click(() => forms()[number].querySelector("[data-testid=stFormSubmitButton] button"));
    }
  }
  return waits;
}
