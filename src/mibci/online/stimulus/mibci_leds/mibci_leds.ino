// mibci's LED controller, for an Arduino Nano. docs/ssvep-live.md gives the wiring and the protocol.
// WARNING: flicker can trigger seizures in people with photosensitive epilepsy.

#include <Arduino.h>

const uint8_t TARGETS = 4;
const uint8_t GREEN_PINS[TARGETS] = {2, 3, 4, 5};
const uint8_t RED_PINS[TARGETS] = {6, 7, 8, 9};
const uint32_t WATCHDOG_US = 2000000;
const uint32_t SHORTEST_US = 10000, LONGEST_US = 1000000;
// With "OK ", an echo of this length fits the 64-byte send buffer, so that answering never delays an edge.
const uint8_t LINE_LENGTH = 32;

struct Target {
  uint32_t period, on, phase;  // microseconds
};

Target targets[TARGETS];
bool flickering = false;
uint32_t lastTick = 0, lastHeard = 0;
char line[LINE_LENGTH + 1];
uint8_t length = 0;
bool spoiled = false;

// Lights one red LED, counted from 1, or none for 0.
void showRed(uint8_t number) {
  for (uint8_t i = 0; i < TARGETS; i++) digitalWrite(RED_PINS[i], i + 1 == number);
}

void goDark() {
  flickering = false;
  for (uint8_t i = 0; i < TARGETS; i++) digitalWrite(GREEN_PINS[i], LOW);
  showRed(0);
}

// The phase keeps whatever a cycle overshoots by, so a late edge never moves the next one.
void advance(uint32_t elapsed) {
  for (uint8_t i = 0; i < TARGETS; i++) {
    Target &target = targets[i];
    target.phase += elapsed;
    while (target.phase >= target.period) target.phase -= target.period;
    digitalWrite(GREEN_PINS[i], target.phase < target.on);
  }
}

// Whether the line is the verb and then exactly `count` numbers, each of 1 to 7 digits after one space.
bool matches(const char *verb, uint32_t *numbers, uint8_t count) {
  if (strncmp(line, verb, strlen(verb)) != 0) return false;
  const char *rest = line + strlen(verb);
  for (uint8_t i = 0; i < count; i++) {
    if (*rest++ != ' ') return false;
    uint8_t digits = 0;
    for (numbers[i] = 0; *rest >= '0' && *rest <= '9'; digits++) numbers[i] = numbers[i] * 10 + (*rest++ - '0');
    if (digits < 1 || digits > 7) return false;
  }
  return *rest == '\0';
}

// Carries out the line. Returns why it was refused, or NULL.
const char *obey() {
  uint32_t n[3];
  if (spoiled) return "unknown";
  if (matches("MIBCI", n, 1)) return n[0] == 1 ? NULL : "version";
  if (matches("PING", n, 0)) return flickering ? NULL : "dark";
  if (matches("STOP", n, 0)) {
    goDark();
    return NULL;
  }
  if (matches("RED", n, 1)) {
    if (n[0] > TARGETS) return "range";
    showRed(n[0]);
    return NULL;
  }
  if (matches("SET", n, 3)) {
    if (n[0] < 1 || n[0] > TARGETS || n[1] < SHORTEST_US || n[1] > LONGEST_US || n[2] < 1 || n[2] >= n[1]) return "range";
    targets[n[0] - 1] = {n[1], n[2], 0};
    return NULL;
  }
  if (matches("START", n, 0)) {
    for (uint8_t i = 0; i < TARGETS; i++) {
      if (targets[i].period == 0) return "unset";
    }
    for (uint8_t i = 0; i < TARGETS; i++) targets[i].phase = 0;
    flickering = true;
    return NULL;
  }
  return "unknown";
}

void hear(char letter) {
  if (letter == '\r') return;
  if (letter != '\n') {
    if (length < LINE_LENGTH && letter != '\0') line[length++] = letter;
    else spoiled = true;
    return;
  }
  line[length] = '\0';
  const char *refusal = obey();
  // Noise on the line must not keep the flicker alive.
  if (!refusal) lastHeard = lastTick;
  Serial.print(refusal ? "ERR " : "OK ");
  Serial.println(refusal ? refusal : line);
  length = 0;
  spoiled = false;
}

void setup() {
  for (uint8_t i = 0; i < TARGETS; i++) {
    pinMode(GREEN_PINS[i], OUTPUT);
    pinMode(RED_PINS[i], OUTPUT);
  }
  goDark();
  Serial.begin(9600);
}

void loop() {
  // Unsigned differences stay right when micros() wraps, every 71 minutes.
  const uint32_t now = micros();
  if (now - lastHeard > WATCHDOG_US) goDark();
  if (flickering) advance(now - lastTick);
  lastTick = now;
  if (Serial.available()) hear(Serial.read());
}
