// What the parts of pelnet._core share. python/pelnet wraps it; _core.pyi has its signatures.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <memory>
#include <stdexcept>

// The bridge needs the C declarations first.
// clang-format off
#include "pelnet/pelnet.h"
#include "pelnet/c/bridge.hpp"
// clang-format on
#include "thread_pool.hpp"

namespace pelnet::python {

namespace nb = nanobind;

/// Views of the caller's memory; nothing is converted or copied.
using Input = nb::ndarray<nb::ro, nb::device::cpu>;
using Output = nb::ndarray<nb::device::cpu>;

struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline void check(const Status& status) {
  if (!status) throw Failure(status.message());
}

template <class T>
T checked(Result<T> result) {
  check(result.status());
  return *std::move(result);
}

/// The calling thread's. It is kept from call to call, since fresh pages are slow, unless it is
/// large.
class ThreadScratch {
 public:
  explicit ThreadScratch(std::size_t size) {
    constexpr std::size_t most_kept = std::size_t{64} << 20;
    static thread_local std::vector<std::byte> kept;
    if (size > most_kept) {
      // It is not cleared, so a call that fails early touches few of its pages.
      own_.reset(new std::byte[size]);
      view = {own_.get(), size};
      return;
    }
    if (kept.size() < size) kept.resize(size);
    view = kept;
  }

  Scratch view;

 private:
  std::unique_ptr<std::byte[]> own_;
};

void bind_depth_codec(nb::module_& module);
void bind_metrics(nb::module_& module);
void bind_network(nb::module_& module);
void bind_tools(nb::module_& module);
void bind_training(nb::module_& module);
void bind_video(nb::module_& module);
void bind_video_host(nb::module_& module);

}  // namespace pelnet::python
