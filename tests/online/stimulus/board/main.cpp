// Runs the sketch by a script on standard input:
//   >TEXT   send a line           =US   set the clock
//   +US     let time pass         ?     print the pins 2 to 9
//   ~US     let time pass, and print "edge PIN LEVEL TIME" for each change of a pin
#include <iostream>
#include <random>
#include <string>

#include "mibci_leds.ino"

int main() {
  std::minstd_rand random;
  uint64_t passed = 0;
  setup();
  for (std::string step; std::getline(std::cin, step);) {
    if (step[0] == '>') {
      for (char letter : step.substr(1) + "\n") Serial.waiting.push_back(letter);
      while (Serial.available()) loop();
    } else if (step[0] == '=') {
      clockUs = std::stoul(step.substr(1));
    } else if (step[0] == '?') {
      loop();
      for (int pin = 2; pin < 10; pin++) putchar('0' + level[pin]);
      puts("");
    } else {
      for (uint64_t end = passed + std::stoul(step.substr(1)); passed < end;) {
        // A turn of the loop takes an uneven time, as on a board.
        const uint32_t turn = std::min<uint64_t>(20 + random() % 180, end - passed);
        bool before[14];
        memcpy(before, level, sizeof level);
        passed += turn;
        clockUs += turn;
        loop();
        for (int pin = 2; pin < 10 && step[0] == '~'; pin++) {
          if (level[pin] != before[pin]) std::cout << "edge " << pin << " " << level[pin] << " " << passed << "\n";
        }
      }
    }
  }
}
