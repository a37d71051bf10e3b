//! Real Chromium, driven over its DevTools pipe.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Outcome, number};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --window-size=1366,900 --remote-debugging-pipe";
/// Only a browser that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Browser {
    process: Child,
    messages: Receiver<Value>,
    session: Option<Value>,
    events: Vec<Value>,
    _profile: TempDir,
}

impl Browser {
    pub fn open(page: &Path) -> Self {
        let profile = TempDir::new().unwrap();
        let is_root = Outcome::of(Command::new("id").arg("-u")).stdout.trim() == "0";
        // Chromium takes its pipe on descriptors 3 and 4.
        let mut process = Command::new("sh")
            .args(["-c", r#"exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#, "sh"])
            .args(FLAGS.split_whitespace().chain(is_root.then_some("--no-sandbox")))
            .args([format!("--user-data-dir={}", profile.path().display()), "about:blank".into()])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (sender, messages) = mpsc::channel();
        let pipe = BufReader::new(process.stdout.take().unwrap()).split(0).map_while(Result::ok);
        std::thread::spawn(move || {
            pipe.map(|message| serde_json::from_slice(&message).unwrap()).try_for_each(|message| sender.send(message))
        });

        let mut browser = Self { process, messages, session: None, events: Vec::new(), _profile: profile };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached = browser.call("Target.attachToTarget", json!({"targetId": target["targetId"], "flatten": true}));
        browser.session = Some(attached["sessionId"].clone());
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.call("Page.navigate", json!({"url": format!("file://{}", page.display())}));
        browser.evaluate("new Promise(done => document.readyState == 'complete' ? done() : onload = () => done())");
        browser
    }

    pub fn call(&mut self, method: &str, params: Value) -> Value {
        let mut request = json!({"id": 1, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        self.process.stdin.as_ref().unwrap().write_all(format!("{request}\0").as_bytes()).unwrap();
        loop {
            let mut message = self.messages.recv_timeout(PATIENCE).expect("Chromium answers");
            if message["id"] == 1 {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            self.events.push(message);
        }
    }

    pub fn evaluate(&mut self, expression: &str) -> Value {
        let request = json!({"expression": expression, "returnByValue": true, "awaitPromise": true});
        let mut answer = self.call("Runtime.evaluate", request);
        assert!(answer["exceptionDetails"].is_null(), "{expression}: {answer}");
        answer["result"]["value"].take()
    }

    /// A property, such as `textContent`, of each element that a selector finds.
    pub fn each(&mut self, selector: &str, property: &str) -> Vec<String> {
        let found = self.evaluate(&format!("[...document.querySelectorAll({selector:?})].map(it => it.{property})"));
        serde_json::from_value(found).unwrap()
    }

    /// Presses the mouse at one fraction of an element's width, and lets go at another.
    pub fn drag(&mut self, selector: &str, from: f64, to: f64) {
        let element = format!("document.querySelector({selector:?})");
        let area = self.evaluate(&format!(
            "{element}.scrollIntoView({{block: 'center'}}), {element}.getBoundingClientRect().toJSON()"
        ));
        let y = number(&area["y"]) + number(&area["height"]) / 2.0;
        for (kind, fraction) in [("mousePressed", from), ("mouseMoved", to), ("mouseReleased", to)] {
            let x = number(&area["x"]) + fraction * number(&area["width"]);
            self.call(
                "Input.dispatchMouseEvent",
                json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}),
            );
        }
    }

    pub fn click(&mut self, selector: &str) {
        self.drag(selector, 0.5, 0.5);
    }

    /// Asserts that the console stayed empty, and that the page itself was all that was loaded.
    #[track_caller]
    pub fn assert_silent_and_offline(&self) {
        let of = |method: &'static str| self.events.iter().filter(move |event| event["method"] == method);
        let said = ["Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown"].map(of);
        assert_eq!(said.into_iter().flatten().collect::<Vec<_>>(), Vec::<&Value>::new());
        let urls = of("Network.requestWillBeSent").map(|event| event["params"]["request"]["url"].as_str().unwrap());
        let loaded: Vec<_> = urls.filter(|url| !url.starts_with("data:")).collect();
        assert!(matches!(loaded[..], [page] if page.starts_with("file://")), "{loaded:?}");
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends when its pipe closes, and then takes its helper processes with it.
        drop(self.process.stdin.take());
        while self.messages.recv_timeout(PATIENCE).is_ok() {}
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
