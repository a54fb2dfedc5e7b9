#include "pelnet/tools/geometric_partition.hpp"

#include <cmath>

#include "support/support.hpp"

using pelnet::GeometricForm;
using pelnet::GeometricPartition;
using pelnet::Neighbours;
using Samples = test::Buffer<std::uint16_t>;

namespace {

/// Two depths meet on a line through the middle of the block at (size, size).
Samples edge(int size, double degrees, int low, int high) {
  Samples picture(3 * size, 3 * size);
  const double angle = degrees * std::acos(-1.0) / 180, middle = 1.5 * size - 0.3;
  for (int y = 0; y < picture.height; ++y) {
    for (int x = 0; x < picture.width; ++x) {
      const bool after = (x - middle) * std::sin(angle) > (y - middle) * std::cos(angle);
      picture.view().at(x, y) = static_cast<std::uint16_t>(after ? high : low);
    }
  }
  return picture;
}

int wrong_samples(const GeometricPartition& partition,
                  const pelnet::Plane<const std::uint16_t>& source,
                  const pelnet::LineRefinement& refinement = {}) {
  Samples out(source.width, source.height);
  REQUIRE_OK(partition.predict(out.view(), refinement));
  int wrong = 0;
  for (int y = 0; y < out.height; ++y) {
    for (int x = 0; x < out.width; ++x) wrong += out.view().at(x, y) != source.at(x, y);
  }
  return wrong;
}

}  // namespace

TEST_CASE("both forms carry a straight edge on, from either side, at any depth") {
  for (const GeometricForm form : {GeometricForm::published, GeometricForm::refined}) {
    for (const int size : {8, 16, 32}) {
      for (const double degrees : {-14.0, 0.0, 19.0, 72.0, 90.0, 104.0}) {
        for (const int shift : {0, 8}) {
          const Samples picture = edge(size, degrees, 40 << shift, 255 << shift);
          const pelnet::Rect block{size, size, size, size};
          GeometricPartition partition(form);
          REQUIRE_OK(partition.analyse(picture.view(), block, {true, true}, 8 + shift, 32));
          INFO("form ", int(form), ", size ", size, ", ", degrees, " degrees");
          CHECK(partition.lines() == 1);
          CHECK(wrong_samples(partition, picture.view().crop(block)) <= size * size / 8);
        }
      }
    }
  }
}

TEST_CASE("a refinement mends the line where the edge bends at the border") {
  for (const int size : {8, 16, 32}) {
    Samples picture = edge(size, 90, 50, 150);
    for (int y = 0; y < size; ++y) {
      for (int x = 0; x < size; ++x)
        picture.view().at(size + x, size + y) = 5 * x > 5 * size / 2 + 2 * y ? 150 : 50;
    }
    const pelnet::Rect block{size, size, size, size};
    const auto source = picture.view().crop(block);
    GeometricPartition partition;
    REQUIRE_OK(partition.analyse(picture.view(), block, {true, true}, 8, 27));
    const auto found = partition.search(source, 0);
    REQUIRE_OK(found);
    CHECK(wrong_samples(partition, source) > size * size / 8);
    CHECK(wrong_samples(partition, source, *found) <= size / 4);
    CHECK(partition.search(source, 4000000000U)->turn == 0);
  }
}

TEST_CASE("thresholds follow QP and bit depth, and no step means the border's mean") {
  const auto lines = [](int height, int bit_depth, int qp) {
    GeometricPartition partition;
    const Samples picture = edge(8, 90, 100, 100 + height);
    REQUIRE_OK(partition.analyse(picture.view(), {8, 8, 8, 8}, {true, true}, bit_depth, qp));
    if (partition.lines() == 0) {
      const Samples mean(8, 8, static_cast<std::uint16_t>(100 + height / 4));
      CHECK(wrong_samples(partition, mean.view()) == 0);
    }
    return partition.lines();
  };
  CHECK(lines(12, 8, 22) == 1);
  CHECK(lines(12, 8, 37) == 0);
  CHECK(lines(12, 12, 22) == 0);
  CHECK(lines(12, 16, 22 - 48) == 1);
}

TEST_CASE("geometric partition reads only what is available") {
  test::Random random(5);
  for (int trial = 0; trial < 400; ++trial) {
    const int size = 8 << trial % 3;
    const pelnet::Rect block{random.between(1, 40), random.between(1, 40), size, size};
    const Neighbours n{random.between(0, 3) > 0, random.between(0, 3) > 0, random.between(0, 12),
                       random.between(0, 12)};
    Samples a(block.x + size + n.above_right, block.y + size + n.below_left), b = a;
    for (int y = 0; y < a.height; ++y) {
      for (int x = 0; x < a.width; ++x) {
        const bool left = x < block.x, above = y < block.y;
        const bool available = (left || above) && (!left || n.left) && (!above || n.above);
        a.view().at(x, y) = static_cast<std::uint16_t>(65535 * random.between(0, 1));
        b.view().at(x, y) = available ? a.view().at(x, y) : std::uint16_t{777};
      }
    }
    GeometricPartition first(GeometricForm(trial % 2)), second = first;
    REQUIRE_OK(first.analyse(a.view(), block, n, 16, 0));
    REQUIRE_OK(second.analyse(b.view(), block, n, 16, 0));
    const auto refinement = first.search(a.view().crop(block), 100);
    REQUIRE_OK(refinement);
    Samples out(size, size);
    REQUIRE_OK(first.predict(out.view(), *refinement));
    CHECK(wrong_samples(second, out.view(), *refinement) == 0);
  }
}

TEST_CASE("geometric partition names what it cannot take, and allocates nothing") {
  const Samples picture = edge(16, 70, 10, 200);
  test::Buffer<std::uint8_t> out(16, 16);
  GeometricPartition partition;
  CHECK_ERROR(partition.predict(out.view()), "analysed");
  CHECK_ERROR(partition.analyse(picture.view(), {8, 8, 4, 4}, {}, 8, 30), "not 4x4");
  CHECK_ERROR(partition.analyse(picture.view(), {8, 8, 8, 8}, {}, 8, -1), "QP -1");
  CHECK_ERROR(partition.analyse(picture.view(), {0, 8, 8, 8}, {true, true}, 8, 30), "neighbours");
  const long before = test::allocations();
  const bool ok = partition.analyse(picture.view(), {16, 16, 16, 16}, {true, true}, 8, 30).ok() &&
                  partition.predict(out.view()).ok() && partition.search(out.view(), 1).ok();
  CHECK(test::allocations() == before);
  CHECK(ok);
  CHECK_ERROR(partition.predict(out.view(), {1, 0, 0}), "no line 1");
  CHECK_ERROR(partition.predict(out.view(), {0, 65, 0}), "turn 65");
}
