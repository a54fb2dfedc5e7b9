// Drives headless Chromium by the DevTools protocol. That goes over a pipe, so no port is opened.
import { spawn } from "node:child_process";
import { once } from "node:events";

export async function openBrowser(program, profile) {
  const flags = [
    "--headless",
    "--remote-debugging-pipe",
    `--user-data-dir=${profile}`,
    "--disable-gpu",
    // The page is a file, and the browser is kept off the network.
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
  ];
  // Chromium does not start its sandbox as root, which is who runs the tests in a container.
  if (process.getuid() === 0) flags.push("--no-sandbox");
  const browser = spawn(program, flags, { stdio: ["ignore", "ignore", "inherit", "pipe", "pipe"] });
  const exited = once(browser, "exit");
  process.on("exit", () => browser.kill());

  // Each message is JSON, and ends with a zero byte.
  const waiting = new Map();
  const exceptions = [];
  let unread = "";
  browser.stdio[4].setEncoding("utf8").on("data", (text) => {
    const messages = (unread + text).split("\0");
    unread = messages.pop();
    for (const message of messages.map((one) => JSON.parse(one))) {
      if (message.method === "Runtime.exceptionThrown") exceptions.push(message.params);
      waiting.get(message.id)?.(message);
    }
  });

  let sessionId;
  async function send(method, params = {}) {
    const id = waiting.size + 1;
    const answered = new Promise((done) => waiting.set(id, done));
    browser.stdio[3].write(JSON.stringify({ id, method, params, sessionId }) + "\0");
    const answer = await answered;
    if (answer.error) throw new Error(`${method}: ${answer.error.message}`);
    return answer.result;
  }

  const { targetId } = await send("Target.createTarget", { url: "about:blank" });
  ({ sessionId } = await send("Target.attachToTarget", { targetId, flatten: true }));
  await send("Runtime.enable");

  return {
    send,
    exceptions,
    async evaluate(expression) {
      const answer = await send("Runtime.evaluate", { expression, returnByValue: true });
      if (answer.exceptionDetails) throw new Error(`${expression}: ${answer.result.description}`);
      return answer.result.value;
    },
    async close() {
      browser.stdio[3].end();
      await exited;
    },
  };
}
