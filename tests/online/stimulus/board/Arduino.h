// As much of a board as the sketch uses, so that its logic runs on the host.
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <deque>

enum { LOW = 0, OUTPUT = 1 };
static uint32_t clockUs = 0;
static bool isOutput[14], level[14];

inline uint32_t micros() { return clockUs; }
inline void pinMode(uint8_t pin, uint8_t mode) { isOutput[pin] = mode == OUTPUT; }
inline void digitalWrite(uint8_t pin, uint8_t value) { level[pin] = isOutput[pin] && value; }

static struct {
  std::deque<char> waiting;
  void begin(long) {}
  int available() { return waiting.size(); }
  int read() {
    const char letter = waiting.front();
    waiting.pop_front();
    return letter;
  }
  void print(const char *text) { fputs(text, stdout); }
  void println(const char *text) { puts(text); }
} Serial;
