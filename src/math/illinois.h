// Closes in on a zero of a continuous function of one variable.
//
// The method is regula falsi with the Illinois rule (Dowell & Jarratt 1971): an end of the bracket
// that is kept has its value halved, so that both ends converge. The values at the ends must have
// opposite signs. The caller evaluates the function, and decides when to stop.
#pragma once

#include <cmath>

namespace trophos {

struct IllinoisBracket {
  double older;
  double at_older;
  double newer;
  double at_newer;

  double width() const { return std::fabs(newer - older); }

  // Where the chord between the ends is 0, as a step from the newer end or as a mean of both. The
  // two differ only by rounding.
  double secant_step() const { return newer - at_newer * (newer - older) / (at_newer - at_older); }
  double weighted_mean() const {
    return (older * at_newer - newer * at_older) / (at_newer - at_older);
  }

  // Takes in the function's value at a point between the ends.
  void narrow(double point, double value) {
    if ((value > 0) == (at_newer > 0)) {
      at_older /= 2;
    } else {
      older = newer;
      at_older = at_newer;
    }
    newer = point;
    at_newer = value;
  }
};

}  // namespace trophos
