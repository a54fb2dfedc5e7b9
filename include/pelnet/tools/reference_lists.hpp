// Coding order and reference lists of a hierarchical group, with virtual references.
#pragma once

#include "pelnet/core/result.hpp"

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

}  // namespace pelnet
