#include "pelnet/tools/reference_lists.hpp"

#include <random>
#include <set>

#include "support/support.hpp"

using pelnet::reference_lists;
using pelnet::VirtualReferences;
using Layers = VirtualReferences::Layers;

namespace {

/// Gives a picture and its two lists as text, such as "1: 0 0>2 | 2 2>0". There 0>2 is the picture
/// that is interpolated from 0 towards 2.
std::string describe(const pelnet::PictureGroup& group, int position,
                     const VirtualReferences& options = {}) {
  const auto lists = reference_lists(group, position, options);
  REQUIRE_OK(lists);
  std::string text = std::to_string(lists->order) + ":";
  for (const auto& list : lists->entries) {
    if (&list != lists->entries) text += " |";
    for (const pelnet::Reference& entry : list) {
      text += " " + std::to_string(entry.order);
      if (entry.is_virtual()) text += ">" + std::to_string(entry.towards);
    }
  }
  return text;
}

}  // namespace

TEST_CASE("by default only the highest layer has virtual references, in both lists") {
  const char* const expected[8] = {"16: 8 0 | 8 0",           "12: 8 16 | 16 8",
                                   "10: 8 12 | 12 16",        "9: 8 8>10 | 10 10>8",
                                   "11: 10 10>12 | 12 12>10", "14: 12 8 | 16 12",
                                   "13: 12 12>14 | 14 14>12", "15: 14 14>16 | 16 16>14"};
  for (int position = 0; position < 8; ++position)
    CHECK(describe({8, 8, 0}, position) == expected[position]);
}

TEST_CASE("virtual references can serve every layer, one list, or none") {
  CHECK(describe({}, 1, {Layers::every}) == "4: 0 0>8 | 8 8>0");
  VirtualReferences list_1_only{Layers::every};
  list_1_only.both_lists = false;
  CHECK(describe({}, 5, list_1_only) == "6: 4 0 | 8 8>4");
  CHECK(describe({}, 4, {Layers::none}) == "3: 2 0 | 4 8");
  CHECK(describe({}, 0, {Layers::every}) == "8: 0 0 | 0 0");
}

TEST_CASE("a group of any length codes each picture once, from pictures before it") {
  for (int length = 1; length <= 33; ++length) {
    std::set<int> coded = {2, 5};
    for (int position = 0; position < length; ++position) {
      const auto lists = reference_lists({5, length, 2}, position, {Layers::every});
      REQUIRE_OK(lists);
      for (const auto& list : lists->entries) {
        for (const pelnet::Reference& entry : list) {
          CHECK(coded.count(entry.order) == 1);
          if (!entry.is_virtual()) continue;
          CHECK(coded.count(entry.towards) == 1);
          CHECK(entry.order + entry.towards == 2 * lists->order);
        }
      }
      CHECK(coded.insert(lists->order).second);
    }
    CHECK(*coded.rbegin() == 5 + length);
  }
  CHECK_ERROR(reference_lists({0, 8}, 8), "position 8");
  CHECK_ERROR(reference_lists({0, 0}, 0), "a group has");
}

TEST_CASE("a virtual picture is offered only midway between two real ones") {
  const auto candidate = [](pelnet::PictureGroup group, int position) {
    return pelnet::virtual_candidate(*reference_lists(group, position, {Layers::none}));
  };
  CHECK(candidate({}, 1).order == 8);
  CHECK(candidate({}, 1).towards == 0);
  CHECK_FALSE(candidate({}, 0).is_virtual());
  CHECK_FALSE(candidate({0, 3}, 1).is_virtual());
}

TEST_CASE("the estimate tells a useful virtual picture from a useless one") {
  constexpr int side = 48;
  std::uint8_t noise[3][side][side];
  std::minstd_rand random;
  for (int i = 0; i < 3 * side * side; ++i)
    noise[i % 3][i / 3 / side][i / 3 % side] = std::uint8_t(random() >> 8);
  using Plane = pelnet::Plane<const std::uint8_t>;
  const Plane original{&noise[0][0][0], side, side, side};
  const Plane past{&noise[1][0][0], side, side, side};
  const Plane future{&noise[2][0][0], side, side, side};
  using pelnet::estimate_virtual_gain;
  // A perfect virtual picture gains much, unless a real reference is perfect too.
  CHECK(*estimate_virtual_gain(original, past, future, original) > 0.8);
  CHECK(*estimate_virtual_gain(original, original, future, original) == 0);
  // A copy of a real reference gains nothing.
  CHECK(*estimate_virtual_gain(original, past, future, past) == 0);
  const Plane too_narrow = past.crop({0, 0, side - 8, side});
  CHECK_FALSE(estimate_virtual_gain(original, past, future, too_narrow).ok());
}
