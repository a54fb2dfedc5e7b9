// The coding order and the reference lists of a hierarchical group of pictures, with virtual
// references (docs/reference/virtual_references.md). Pictures are named by their display order.
#pragma once

#include "pelnet/core/assert.hpp"
#include "pelnet/core/result.hpp"
#include "pelnet/tools/reference_lists/estimate.hpp"

namespace pelnet {

/// A group holds the pictures after `start`, up to and including its key picture `start + length`.
struct PictureGroup {
  int start = 0;
  int length = 8;
  int earlier_key = -1;  ///< The key picture before `start`, or -1 if there is none.
};

/// Says which pictures get virtual references, and in which lists. The default is as published.
struct VirtualReferences {
  /// A picture of the highest layer lies directly between its two references.
  enum class Layers { none, highest, every };
  Layers layers = Layers::highest;
  /// If this is false, only list 1 changes, which halves the work of interpolation.
  bool both_lists = true;
};

/// A reference is the decoded picture `order`, or the one that is interpolated midway from `order`
/// to `towards`.
struct Reference {
  int order = 0;
  int towards = -1;  ///< This is -1 for a decoded picture.

  bool is_virtual() const { return towards >= 0; }
};

struct ReferenceLists {
  int order = 0;  ///< The picture to code.
  int layer = 0;  ///< The key picture has 0, and each halving of the group adds 1.
  /// The indices are [list][entry]. List 0 starts with the past, and list 1 with the future.
  Reference entries[2][2];
};

namespace detail {

/// Two coded pictures, between which none has been coded yet.
struct PictureSpan {
  static constexpr int no_picture = -1;

  int past;
  int future;
  /// The next pictures beyond each end, among the ends of the enclosing spans.
  int further_past = no_picture;
  int further_future = no_picture;
  int layer = 1;  ///< The layer of the middle picture.

  int middle() const { return past + (future - past) / 2; }

  /// The span whose middle is at `position` of a group's coding order. Position 1 has the whole
  /// group. A span's middle is coded first, then all of its earlier half, and then its later half.
  static PictureSpan at(const PictureGroup& group, int position) {
    PictureSpan span{group.start, group.start + group.length};
    int to_skip = position - 1;
    while (to_skip > 0) {
      const int middle = span.middle();
      const int middle_and_earlier_half = middle - span.past;
      if (to_skip < middle_and_earlier_half) {
        to_skip -= 1;
        span.further_future = span.future;
        span.future = middle;
      } else {
        to_skip -= middle_and_earlier_half;
        span.further_past = span.past;
        span.past = middle;
      }
      ++span.layer;
    }
    PELNET_ASSERT(span.future - span.past >= 2);
    return span;
  }

  /// A list that has no second picture on its own side takes the other side's first.
  ReferenceLists real_lists() const {
    const int second_past = further_past != no_picture ? further_past : future;
    const int second_future = further_future != no_picture ? further_future : past;
    return {middle(), layer, {{{past}, {second_past}}, {{future}, {second_future}}}};
  }
};

/// A key picture has only the past, so both its lists are the same.
inline ReferenceLists key_picture_lists(const PictureGroup& group) {
  const Reference first{group.start};
  const Reference second{group.earlier_key >= 0 ? group.earlier_key : group.start};
  return {group.start + group.length, 0, {{first, second}, {first, second}}};
}

}  // namespace detail

/// The lists of the picture at `position` in the group's coding order. That order has the key
/// picture first, and then the middle of each span, earlier spans first. Each list holds the two
/// nearest pictures of lower layers. A virtual picture replaces the second entry, if the first
/// entries lie equally far on either side.
inline Result<ReferenceLists> reference_lists(const PictureGroup& group, int position,
                                              const VirtualReferences& options = {}) {
  // These limits keep every picture's number within an int.
  constexpr int longest_group = 1 << 10;
  constexpr int latest_start = 1 << 30;
  if (group.length < 1 || group.length > longest_group || group.start < 0 ||
      group.start > latest_start || group.earlier_key >= group.start) {
    return Status(Error::invalid_argument, "a group has 1 to ", longest_group,
                  " pictures and starts after its earlier key picture");
  }
  if (position < 0 || position >= group.length) {
    return Status(Error::invalid_argument, "position ", position, " is outside a group of ",
                  group.length);
  }
  if (position == 0) return detail::key_picture_lists(group);

  const detail::PictureSpan span = detail::PictureSpan::at(group, position);
  ReferenceLists lists = span.real_lists();
  using Layers = VirtualReferences::Layers;
  const bool in_highest_layer = span.future - span.past == 2;
  const bool wanted =
      options.layers == Layers::every || (options.layers == Layers::highest && in_highest_layer);
  const bool midway = lists.order - span.past == span.future - lists.order;
  if (wanted && midway) {
    if (options.both_lists) lists.entries[0][1] = {span.past, span.future};
    lists.entries[1][1] = {span.future, span.past};
  }
  return lists;
}

/// The virtual picture that an encoder may add to `real`, which are lists without any. The encoder
/// signals whether it does. If the first entries do not lie equally far on either side, there is no
/// such picture, and the result is not virtual.
inline Reference virtual_candidate(const ReferenceLists& real) {
  const int past = real.entries[0][0].order;
  const int future = real.entries[1][0].order;
  const bool midway = std::int64_t{real.order} - past == std::int64_t{future} - real.order;
  return midway ? Reference{future, past} : Reference{future};
}

/// Estimates the share of the prediction error, from 0 to 1, that `interpolated` removes. The
/// comparison is with a quick motion search in the two pictures that it was made from. All planes
/// are luma. Each block counts by the logarithm of its SAD, as its bits do. Near 0 the virtual
/// picture is useless. The search has only whole samples, so up to about 0.2 it is worth a trial.
template <class T>
Result<double> estimate_virtual_gain(const Plane<T>& original,
                                     const Plane<const std::remove_const_t<T>>& past,
                                     const Plane<const std::remove_const_t<T>>& future,
                                     const Plane<const std::remove_const_t<T>>& interpolated) {
  PELNET_TRY(detail::check_plane(original, "the original"));
  for (const auto* plane : {&past, &future, &interpolated})
    PELNET_TRY(detail::check_plane(*plane, "a reference", original.width, original.height));
  return detail::virtual_gain<std::remove_const_t<T>>(original, past, future, interpolated);
}

}  // namespace pelnet
