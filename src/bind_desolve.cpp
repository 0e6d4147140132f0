// Lets deSolve's methods take the steps of a Course, through its interface for compiled code.
#include <R_ext/Visibility.h>

#include <algorithm>
#include <cmath>

#include "bind_common.h"
#include "solve/course.h"

namespace trophos {
namespace {

class Guest;

// deSolve's interface has no place for a pointer. It runs one model at a time, on R's thread.
Guest* current_guest = nullptr;

class Guest {
 public:
  Guest(std::shared_ptr<const System> system, InstructionSet instructions, const Job& job)
      : system_(std::move(system)), probe_(*system_, instructions), course_(*system_, probe_) {
    course_.begin(job);
  }
  Guest(const Guest&) = delete;
  Guest& operator=(const Guest&) = delete;
  ~Guest() {
    if (current_guest == this) current_guest = nullptr;
  }

  Course& course() { return course_; }

  // deSolve does not stop at switches on the state, so they are read anew at each point.
  void move_to(double time, const double* state) {
    course_.time = std::min(time, std::nextafter(course_.next_break(), -kInfinity));
    std::copy_n(state, system_->size, course_.state.begin());
    if (!system_->state_switches.empty()) course_.settle_switches();
  }

  void write_rates(double* rates) {
    std::copy_n(probe_.rates(course_.setting, course_.time, course_.state.data()), system_->size,
                rates);
    if (std::all_of(rates, rates + system_->size, [](double x) { return std::isfinite(x); })) {
      sound_time = course_.time;
      sound_state = course_.state;
    }
  }

  // The last point with finite rates, which is where a method that fails has got to.
  double sound_time = 0;
  std::vector<double> sound_state;

 private:
  std::shared_ptr<const System> system_;
  Probe probe_;
  Course course_;
};

}  // namespace
}  // namespace trophos

using namespace trophos;  // NOLINT(google-build-using-namespace)

extern "C" attribute_visible void trophos_desolve_rates(const int* /*size*/, const double* time,
                                                        const double* state, double* rates,
                                                        double* /*outputs*/, int* /*counts*/) {
  constexpr unsigned kCallsBetweenChecks = 1024;
  static unsigned calls = 0;
  if (++calls % kCallsBetweenChecks == 0) R_CheckUserInterrupt();
  if (current_guest == nullptr) return;
  current_guest->move_to(*time, state);
  current_guest->write_rates(rates);
}

// Changes sign where the condition of any event changes.
extern "C" attribute_visible void trophos_desolve_root(const int* /*size*/, const double* time,
                                                       const double* state, const int* /*n_roots*/,
                                                       double* root, double* /*outputs*/,
                                                       int* /*counts*/) {
  if (current_guest == nullptr) return;
  current_guest->move_to(*time, state);
  *root = current_guest->course().conditions_changed() ? -1 : 1;
}

// deSolve looks the two functions above up by name.
// [[Rcpp::init]]
void allow_lookup_by_name(DllInfo* library) { R_useDynamicSymbols(library, TRUE); }

// [[Rcpp::export(rng = false)]]
Rcpp::List engine_guest_begin(SEXP handle, const Rcpp::List& scenarios, int scenario,
                              const Rcpp::NumericVector& times, const Rcpp::List& settings) {
  Compiled& compiled = compiled_from(handle);
  std::vector<double> inputs(compiled.model.n_inputs());
  Scenarios(scenarios).write(scenario - 1, inputs.data());
  Job job;
  job.inputs = inputs.data();
  job.start = times[0];
  job.times = times.begin();
  job.n_times = times.size();
  const Rcpp::XPtr<Guest> guest(
      new Guest(compiled.system({}), options_from(settings).instructions, job));
  return Rcpp::List::create(Rcpp::Named("guest") = guest, Rcpp::Named("inputs") = inputs,
                            Rcpp::Named("state") = guest->course().state);
}

// Lets all happen that is due at this time and state, and makes this the guest that deSolve sees.
// [[Rcpp::export(rng = false)]]
Rcpp::List engine_guest_cross(SEXP handle, double time, const std::vector<double>& state) {
  current_guest = Rcpp::XPtr<Guest>(handle).checked_get();
  Course& course = current_guest->course();
  course.time = time;
  course.state = state;
  current_guest->sound_time = time;
  current_guest->sound_state = state;
  while (!course.failed()) {
    course.cross();
    if (course.next_break() > time + time_slack(time)) break;
    course.time = std::max(course.time, course.next_break());
  }
  course.outcome.time = course.time;
  Outcomes outcomes(1);
  outcomes.keep(0, course.outcome);
  course.outcome.extinctions.clear();
  return Rcpp::List::create(Rcpp::Named("state") = course.state,
                            Rcpp::Named("next_break") = course.next_break(),
                            Rcpp::Named("outcomes") = outcomes.to_r());
}

// [[Rcpp::export(rng = false)]]
Rcpp::List engine_guest_reached(SEXP handle) {
  const Guest& guest = *Rcpp::XPtr<Guest>(handle).checked_get();
  return Rcpp::List::create(Rcpp::Named("time") = guest.sound_time,
                            Rcpp::Named("state") = guest.sound_state);
}
