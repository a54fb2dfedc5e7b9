// Coding order and reference lists of a hierarchical group, with virtual references.
#pragma once

#include "pelnet/core/result.hpp"
#include "pelnet/tools/reference_lists/estimate.hpp"

namespace pelnet {

/// The pictures after `start`, up to and including the key picture `start + length`. Pictures are
/// named by display order.
struct PictureGroup {
  int start = 0;
  int length = 8;
  int earlier_key = -1;  ///< the key picture before `start`, or -1 if there is none
};

/// Which pictures get virtual references, and in which lists. The default is the published one.
struct VirtualReferences {
  enum class Layers { none, highest, every };
  Layers layers = Layers::highest;
  bool both_lists = true;  ///< false changes list 1 alone, for half the interpolation
};

/// A decoded picture, or the one interpolated midway from `order` to `towards`.
struct Reference {
  int order = 0;
  int towards = -1;

  bool is_virtual() const { return towards >= 0; }
};

struct ReferenceLists {
  int order = 0;            ///< the picture to code
  int layer = 0;            ///< 0 for the key picture, and one more for each halving of the group
  Reference entries[2][2];  ///< [list][index]; list 0 leads with the past, list 1 with the future
};

/// The picture at `position` in the group's coding order: the key picture, then the middle of each
/// span, earlier spans first. Each list holds the two nearest pictures of lower layers. A virtual
/// picture replaces the second entry, if the first entries lie equally far on either side.
inline Result<ReferenceLists> reference_lists(const PictureGroup& group, int position,
                                              const VirtualReferences& options = {}) {
  constexpr int longest = 1 << 10, latest = 1 << 30;
  if (group.length < 1 || group.length > longest || group.start < 0 || group.start > latest ||
      group.earlier_key >= group.start) {
    return Status(Error::invalid_argument, "a group has 1 to ", longest,
                  " pictures and starts after its earlier key picture");
  }
  if (position < 0 || position >= group.length) {
    return Status(Error::invalid_argument, "position ", position, " is outside a group of ",
                  group.length);
  }
  int past = group.start, future = group.start + group.length;
  if (position == 0) {
    const Reference second{group.earlier_key >= 0 ? group.earlier_key : past};
    return ReferenceLists{future, 0, {{{past}, second}, {{past}, second}}};
  }
  int further_past = -1, further_future = -1, middle = past + (future - past) / 2, layer = 1;
  for (int skip = position - 1; skip > 0; ++layer, middle = past + (future - past) / 2) {
    if (skip < middle - past) {
      skip -= 1;
      further_future = future;
      future = middle;
    } else {
      skip -= middle - past;
      further_past = past;
      past = middle;
    }
  }
  ReferenceLists lists{middle,
                       layer,
                       {{{past}, {further_past >= 0 ? further_past : future}},
                        {{future}, {further_future >= 0 ? further_future : past}}}};
  using Layers = VirtualReferences::Layers;
  const bool wanted =
      options.layers == Layers::every || (options.layers == Layers::highest && future - past == 2);
  if (wanted && middle - past == future - middle) {
    if (options.both_lists) lists.entries[0][1] = {past, future};
    lists.entries[1][1] = {future, past};
  }
  return lists;
}

/// For an encoder that decides: the virtual picture that it may add to `real`, which are lists
/// without any. It signals whether it does. Where the first entries do not lie equally far on
/// either side there is none, and the result is not virtual.
inline Reference virtual_candidate(const ReferenceLists& real) {
  const int past = real.entries[0][0].order, future = real.entries[1][0].order;
  const bool midway = std::int64_t{real.order} - past == std::int64_t{future} - real.order;
  return {future, midway ? past : -1};
}

/// The share of the prediction error, 0 to 1, that `interpolated` takes away from a quick motion
/// search in the two pictures it was made from. All are luma planes. Each block counts by the
/// logarithm of its error, as its bits do. Near 0 the virtual picture is useless; since the search
/// has only whole samples, up to about 0.2 it is worth a trial.
template <class T>
Result<double> estimate_virtual_gain(const Plane<T>& original,
                                     const Plane<const std::remove_const_t<T>>& past,
                                     const Plane<const std::remove_const_t<T>>& future,
                                     const Plane<const std::remove_const_t<T>>& interpolated) {
  using Trial = detail::ReferenceTrial<std::remove_const_t<T>>;
  PELNET_TRY(detail::check_plane(original, "the original"));
  for (const auto* plane : {&past, &future, &interpolated})
    PELNET_TRY(detail::check_plane(*plane, "a reference", original.width, original.height));
  double logarithms = 0, samples = 0;
  Size motions[2];
  for (int y = 0; y < original.height; y += Trial::side) {
    for (int x = 0; x < original.width; x += Trial::side) {
      const Trial trial(original, x, y);
      const auto a = trial.search(past, motions[0]), b = trial.search(future, motions[1]);
      const auto own = trial.in_place(interpolated);
      const int real = std::min({trial.error(a, a), trial.error(b, b), trial.error(a, b)});
      const double floor = trial.samples(), best = std::min(real, trial.error(own, own));
      logarithms += floor * std::log((best + floor) / (real + floor));
      samples += floor;
    }
  }
  return 1 - std::exp(logarithms / samples);
}

}  // namespace pelnet
