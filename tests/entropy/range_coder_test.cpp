#include "pelnet/entropy/range_coder.hpp"

#include <cmath>

#include "support/support.hpp"

using pelnet::BitModel;
using pelnet::FrequencyTable;
using pelnet::RangeDecoder;
using pelnet::RangeEncoder;
using Bytes = std::vector<std::uint8_t>;

namespace {

constexpr std::uint32_t cumulative[] = {0, 1, 50000, 60000, 65535, 65536};

FrequencyTable table() { return *FrequencyTable::create(cumulative, 5); }

template <class Write>
Bytes encode(const Write& write) {
  Bytes bytes(1 << 17);
  RangeEncoder encoder(bytes.data(), bytes.size());
  write(encoder);
  const auto size = encoder.finish();
  REQUIRE_OK(size);
  return {bytes.data(), bytes.data() + *size};
}

}  // namespace

TEST_CASE("bits, bypass bits and symbols come back in any mix") {
  for (int length = 0; length < 3000; length += 1 + length / 8) {
    enum Kind { adaptive, bypass, symbol };
    struct Item {
      int kind;
      int count;
      std::uint32_t value;
    };
    test::Random random(static_cast<std::uint64_t>(length));
    std::vector<Item> items;
    for (int i = 0; i < length; ++i) {
      const int kind = random.between(adaptive, symbol);
      const int count = random.between(0, 32);
      // Runs of ones make carries travel far.
      const auto bits =
          random.between(0, 1) != 0 ? ~0U : std::uint32_t(random.between(INT32_MIN, INT32_MAX));
      const std::uint32_t values[3] = {random.between(0, 9) == 0,
                                       std::uint32_t(std::uint64_t{bits} >> (32 - count)),
                                       std::uint32_t(random.between(0, 4))};
      items.push_back({kind, count, values[kind]});
    }
    const Bytes bytes = encode([&](RangeEncoder& encoder) {
      BitModel model;
      for (const Item& item : items) {
        if (item.kind == adaptive) encoder.put_bit(model, item.value != 0);
        if (item.kind == bypass) encoder.put_bypass(item.value, item.count);
        if (item.kind == symbol) encoder.put_symbol(table(), int(item.value));
      }
    });
    RangeDecoder decoder(bytes.data(), bytes.size());
    BitModel model;
    int wrong = 0;
    for (const Item& item : items) {
      std::uint32_t value = 0;
      if (item.kind == adaptive) value = decoder.get_bit(model);
      if (item.kind == bypass) value = decoder.get_bypass(item.count);
      if (item.kind == symbol) value = std::uint32_t(decoder.get_symbol(table()));
      if (value != item.value) ++wrong;
    }
    CHECK(wrong == 0);
    CHECK(decoder.status().ok());
    decoder.get_bypass(8);
    CHECK_ERROR(decoder.status(), "ends too soon");
  }
}

TEST_CASE("symbols cost their entropy, and adaptive bits little more") {
  test::Random random(1);
  double ideal = 0;
  const Bytes symbols = encode([&](RangeEncoder& encoder) {
    for (int i = 0; i < 50000; ++i) {
      int s = 0;
      for (const int point = random.between(0, 65535); int(cumulative[s + 1]) <= point;) ++s;
      encoder.put_symbol(table(), s);
      ideal -= std::log2((cumulative[s + 1] - cumulative[s]) / 65536.0) / 8;
    }
  });
  CHECK(std::abs(double(symbols.size()) - ideal) <= 2);

  const Bytes bits = encode([&](RangeEncoder& encoder) {
    BitModel model;
    for (int i = 0; i < 80000; ++i) encoder.put_bit(model, random.between(0, 9) == 0);
  });
  CHECK(double(bits.size()) < 1.04 * 10000 * -(0.1 * std::log2(0.1) + 0.9 * std::log2(0.9)));
}

TEST_CASE("a model never becomes certain") {
  for (const bool usual : {false, true}) {
    const Bytes bytes = encode([&](RangeEncoder& encoder) {
      BitModel model;
      for (int i = 0; i <= 20000; ++i) encoder.put_bit(model, usual == (i < 20000));
    });
    CHECK(bytes.size() < 10);
    RangeDecoder decoder(bytes.data(), bytes.size());
    BitModel model;
    int run = 0;
    while (run < 30000 && decoder.get_bit(model) == usual) ++run;
    CHECK(run == 20000);
  }
}

TEST_CASE("the range coder names misuse, keeps to its buffer and allocates nothing") {
  Bytes tiny(3);
  const long before = test::allocations();
  RangeEncoder encoder(tiny.data(), tiny.size());
  for (int i = 0; i < 10; ++i) encoder.put_bypass(0xA5, 8);
  const auto size = encoder.finish();
  CHECK(test::allocations() == before);
  CHECK_ERROR(size, "needs 11");

  RangeEncoder misused(tiny.data(), tiny.size());
  misused.put_symbol(table(), 5);
  CHECK_ERROR(misused.finish(), "out of range");

  const std::uint32_t flat[] = {0, 4, 4, 8}, uneven[] = {0, 3, 7}, large[] = {0, 1 << 17};
  CHECK_ERROR(FrequencyTable::create(flat, 3), "symbol 1");
  CHECK_ERROR(FrequencyTable::create(uneven, 2), "power of two");
  CHECK_ERROR(FrequencyTable::create(large, 1), "65536");

  const Bytes junk(64, 0xFF);
  RangeDecoder decoder(junk.data(), junk.size());
  for (int i = 0; i < 1000; ++i) CHECK(unsigned(decoder.get_symbol(table())) < 5);
}
