// What the video filter promises a host: its delay, its formats, its memory and its errors.
#include "tools/video.hpp"

namespace video_test {

TEST_CASE("each frame comes back once, after the delay, and depends on no later frame") {
  for (const int delay : {0, 1, 2}) {
    INFO("delay ", delay);
    ByteClip clip = draw(5);
    Host host(full_filter(), format_of(clip), trusting(delay));
    test::Owned<std::uint8_t> out(64, 48);
    for (int t = 0; t < 5; ++t) {
      const auto in = clip[static_cast<std::size_t>(t)].view();
      CHECK(*host.stream.push(in, 36, out.view(), host.scratch) == (t >= delay));
    }
    for (int waiting = delay; waiting >= 0; --waiting)
      CHECK(*host.stream.flush(out.view(), host.scratch) == (waiting > 0));

    // A stream that was flushed starts afresh.
    const ByteClip whole = host.run(clip, 36);
    CHECK((whole == filtered(full_filter(), clip, delay)));
    clip.pop_back();
    const ByteClip shorter = filtered(full_filter(), clip, delay);
    const auto last_same = static_cast<std::size_t>(3 - delay);
    CHECK((shorter[last_same] == whole[last_same]));
    if (delay > 0) CHECK_FALSE((shorter[last_same + 1] == whole[last_same + 1]));
  }
}

TEST_CASE("reset drops the waiting frames") {
  ByteClip clip = draw(3);
  Host host(fast_filter(), format_of(clip), trusting(2));
  test::Owned<std::uint8_t> out(64, 48);
  REQUIRE_OK(host.stream.push(clip[2].view(), 20, out.view(), host.scratch));
  host.stream.reset();
  CHECK((host.run(clip, 36) == filtered(fast_filter(), clip, 2)));
}

TEST_CASE("the video filter's bits depend on no level, thread count or content of its memory") {
  // The picture is wider than a strip and taller than a band. Only parts of it change.
  const auto scene = [](int plane, int x, int y, int t) {
    const int luma_x = plane == 0 ? x : 2 * x;
    const int luma_y = plane == 0 ? y : 2 * y;
    return noisy_pan(plane, x, y, clips::noise(luma_x / 48, luma_y / 32, 1) < 90 ? t : 0);
  };
  for (const Shape& shape : {Shape{531, 35}, Shape{40, 310}}) {
    const ByteClip clip = draw(3, shape, scene);
    for (const VideoFilter* filter : {&full_filter(), &fast_filter()}) {
      VideoOptions options;
      options.delay = 2;
      const ByteClip expected = Host(*filter, format_of(clip), options).run(clip, 40);
      CHECK_FALSE((expected == clip));
      int threads = 0;
      for (const Isa isa : test::levels()) {
        INFO(name(isa));
        if (isa == Isa::portable && filter == &full_filter()) continue;  // It is slow.
        ++threads;
        Host host(*filter, format_of(clip), options, {threads, isa}, 37 * threads);
        CHECK((host.run(clip, 40) == expected));
      }
    }
  }
}

TEST_CASE("a video stream allocates nothing, and may filter in place") {
  ByteClip clip = draw(4);
  const ByteClip expected = Host(full_filter(), format_of(clip), {}).run(clip, FrameQp());
  const VideoFormat format = format_of(clip);
  Host host(full_filter(), format, {});
  const long before = test::allocations();
  Result<VideoStream> stream = full_filter().start(format, {}, host.state);
  bool all_written = true;
  for (auto& frame : clip) {
    const Result<bool> written = stream->push(frame.view(), {}, frame.view(), host.scratch);
    all_written = all_written && written && *written;
  }
  CHECK(test::allocations() == before);
  CHECK(all_written);
  CHECK((clip == expected));
}

/// Moves Cb and Cr into one plane, and each sample up by `shift` bits.
template <class T>
Clip<T> interleaved(Clip<T> clip, int shift) {
  for (test::Owned<T>& frame : clip) {
    test::Buffer<T> pairs(2 * frame.planes[1].width, frame.planes[1].height);
    for (std::size_t i = 0; i < pairs.samples.size(); ++i)
      pairs.samples[i] = frame.planes[1 + i % 2].samples[i / 2];
    frame.planes = {frame.planes[0], pairs};
    for (test::Buffer<T>& plane : frame.planes) {
      for (T& sample : plane.samples) sample = static_cast<T>(sample << shift);
    }
  }
  return clip;
}

TEST_CASE("interleaved chroma and high bits give the samples that planes do") {
  for (const Shape& shape : {Shape{71, 37, 10, 1, 1}, Shape{71, 37, 10, 1, 0}}) {
    const Clip<std::uint16_t> clip = draw<std::uint16_t>(3, shape);
    const Clip<std::uint16_t> expected = filtered(fast_filter(), clip, 1);
    for (const bool high_bits : {false, true}) {
      const Clip<std::uint16_t> pairs = interleaved(clip, high_bits ? 6 : 0);
      VideoFormat format = format_of(pairs);
      format.high_bits = high_bits;
      CHECK((Host(fast_filter(), format, trusting(1)).run(pairs, 36) ==
             interleaved(expected, high_bits ? 6 : 0)));
    }
  }
  const ByteClip bytes = draw(3, {71, 37});
  CHECK((filtered(fast_filter(), interleaved(bytes, 0), 1) ==
         interleaved(filtered(fast_filter(), bytes, 1), 0)));
}

TEST_CASE("deeper video gets the same change, with more precision") {
  const ByteClip bytes = filtered(full_filter(), draw(3), 2);
  for (const int bit_depth : {8, 10, 12, 16}) {
    const auto deep = filtered(full_filter(), draw<std::uint16_t>(3, {64, 48, bit_depth}), 2);
    double largest = 0;
    for (std::size_t p = 0; p < 3; ++p) {
      for (std::size_t i = 0; i < bytes[2].planes[p].samples.size(); ++i) {
        const double level = std::ldexp(deep[2].planes[p].samples[i], 8 - bit_depth);
        largest = std::max(largest, std::abs(level - bytes[2].planes[p].samples[i]));
      }
    }
    CHECK(largest <= 0.5);
    CHECK((largest > 0) == (bit_depth > 8));
  }
}

TEST_CASE("every plane of every chroma format is filtered, at any size") {
  for (const auto& shifts : {std::pair{1, 1}, {1, 0}, {0, 0}, {2, 0}, {-1, 0}}) {
    for (const Size size : {Size{1, 1}, {2, 45}, {50, 3}, {83, 49}}) {
      INFO(size.width, "x", size.height, " with shifts ", shifts.first, " and ", shifts.second);
      const ByteClip clip = draw(3, {size.width, size.height, 8, shifts.first, shifts.second});
      const ByteClip result = filtered(full_filter(), clip, 2, 42);
      REQUIRE(result.size() == 3);
      for (std::size_t p = 0; p < clip[1].planes.size() && size.width == 83; ++p)
        CHECK((result[1].planes[p].samples != clip[1].planes[p].samples));
      CHECK((filtered(full_filter(), clip, 2, 10) == clip));
    }
  }
}

TEST_CASE("16-bit video at a fine QP comes back to the last bit") {
  Clip<std::uint16_t> clip = draw<std::uint16_t>(2, {40, 20, 16});
  test::Random random(1);
  for (auto& frame : clip)
    frame.paint([&](int, int, int) { return test::extreme(random, 0, 65535); });
  CHECK((filtered(fast_filter(), clip, 1, 4) == clip));
}

TEST_CASE("strength keeps that share of the change") {
  const Clip<std::uint16_t> clip = draw<std::uint16_t>(3, {64, 48, 12});
  const auto at = [&](int strength) {
    VideoOptions options = trusting(1);
    options.strength = strength;
    return Host(fast_filter(), format_of(clip), options).run(clip, 40);
  };
  CHECK((at(0) == clip));
  const auto full = at(100)[2].planes[0].samples;
  const auto quarter = at(25)[2].planes[0].samples;
  const auto& decoded = clip[2].planes[0].samples;
  CHECK((quarter != decoded));
  for (std::size_t i = 0; i < decoded.size(); ++i)
    REQUIRE(std::abs(4 * (quarter[i] - decoded[i]) - (full[i] - decoded[i])) <= 3);
}

TEST_CASE("the video filter names what is wrong, and a failed call changes nothing") {
  const VideoFilter& filter = fast_filter();
  CHECK_ERROR(VideoFilter::create(test::shipped("loop_filter_fast")), "not 'video_filter'");
  CHECK_ERROR(filter.state_size({{0, 8}, {}}, {}), "size is 0x8");
  CHECK_ERROR(filter.state_size({{65536, 65536}, {}}, {}), "limits");
  CHECK_ERROR(filter.state_size({{64, 48}, {30, 24}}, {}), "does not fit");
  CHECK_ERROR(filter.state_size({{64, 48}, {}, 17}, {}), "bit depth 17");
  CHECK_ERROR(filter.state_size({{64, 48}, {}}, {3}), "delay 3");
  CHECK_ERROR(filter.state_size({{64, 48}, {}}, {0, 101}), "strength 101");

  ByteClip clip = draw(3);
  Host host(filter, format_of(clip), trusting(1));
  CHECK_ERROR(filter.start(format_of(clip), trusting(2), host.state), "the state has");
  const auto in = clip[0].view();
  test::Owned<std::uint8_t> out(64, 48);
  test::Owned<std::uint8_t> grey(64, 48, 8, -1);
  test::Owned<std::uint8_t> narrow(62, 48);
  test::Owned<std::uint16_t> deep(64, 48, 10);
  test::Buffer<std::int8_t> map(4, 3, 30);
  const auto push = [&](const auto& from, const FrameQp& qp, const auto& to) {
    return host.stream.push(from, qp, to, host.scratch);
  };
  CHECK_ERROR(push(narrow.view(), 30, out.view()), "the input is 62x48");
  CHECK_ERROR(push(in, 30, grey.view()), "the output has chroma");
  CHECK_ERROR(push(deep.view(), 30, deep.view()), "has 10 bits");
  CHECK_ERROR(push(in, 64, out.view()), "QP 64");
  CHECK_ERROR(push(in, {map.view(), 8}, out.view()), "needs 8x6");
  CHECK_ERROR(push(in, {map.view(), 0}, out.view()), "block size");
  map.samples.back() = 99;
  CHECK_ERROR(push(in, {map.view(), 16}, out.view()), "QP 99");
  CHECK_ERROR(host.stream.push(in, 30, out.view(), {}), "scratch");
  CHECK_ERROR(host.stream.flush(narrow.view(), host.scratch), "the output is 62x48");
  CHECK((host.run(clip, 36) == filtered(filter, clip, 1)));
}

TEST_CASE("a model that does not fit the video filter is refused") {
  const auto changed = [](const std::function<void(detail::ModelData&)>& change) {
    detail::ModelData data = test::shipped("video_filter_fast").data();
    change(data);
    return VideoFilter::create(Model(data));
  };
  CHECK_ERROR(changed([](auto& data) { data.attributes["later_frames"] = 2; }), "channels of u8");
  CHECK_ERROR(changed([](auto& data) { data.layers.resize(2); }), "two networks");
  CHECK_ERROR(changed([](auto& data) {
                data.layers[0].numbers["shape"] = {1, 24, 8, 8};
              }),
              "any size");
  CHECK_ERROR(changed([](auto& data) {
                data.layers[1].numbers["pads"] = {8, 8, 8, 8};
              }),
              "may pad");
  CHECK_ERROR(changed([](auto& data) { data.layers[1].numbers["stride"] = {2, 2}; }), "stride");
}

}  // namespace video_test
