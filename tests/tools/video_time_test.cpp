// How the video filter treats time: motion, cuts, areas that stand still, and the QP.
#include "tools/video.hpp"

namespace video_test {

using namespace pelnet::detail::video;

/// Gives the same frames, but different clouds from frame 3 on.
int two_shots(int plane, int x, int y, int t) {
  if (t < 3) return noisy_pan(plane, x, y, t);
  return noisy_pan(plane, x + 900, y + 700, t);
}

/// The private pipeline, after it has taken a clip. Tests read its motion and its QPs.
struct OpenPipeline {
  Networks networks;
  std::vector<std::byte> state;
  std::optional<Pipeline> pipeline;

  OpenPipeline(const char* model, ByteClip clip, const std::function<FrameQp(int)>& qp_of)
      : networks(*read_networks(test::shipped(model).data())) {
    detail::Arena counter;
    std::vector<std::byte> scratch(
        Pipeline(networks, format_of(clip), trusting(0), counter).scratch_size({}));
    state.resize(counter.size());
    detail::Arena arena(state);
    pipeline.emplace(networks, format_of(clip), trusting(0), arena).initialise();
    const Result<Call> call = pipeline->prepare_call(scratch, {});
    for (std::size_t t = 0; t < clip.size(); ++t) {
      const Picture<std::uint8_t> frame = clip[t].view();
      pipeline->receive<std::uint8_t>(*call, frame, qp_of(static_cast<int>(t)), scratch);
      pipeline->output_frame(*call, frame, scratch);
    }
  }
};

TEST_CASE("the search finds small and large motion to an eighth of a sample") {
  for (const char* model : {"video_filter", "video_filter_fast"}) {
    for (const MotionVector eighths : {MotionVector{3, -2}, {-45, 20}, {250, 109}}) {
      INFO(model, " at ", eighths.x, ", ", eighths.y);
      const auto scene = [&](int plane, int x, int y, int t) {
        return clips::clouds(8 * x + eighths.x * t, 8 * y + eighths.y * t, plane);
      };
      const OpenPipeline open(model, draw(2, {256, 160}, scene), [](int) { return 30; });
      const RememberedFrame& frame = open.pipeline->luma_history().frame(1);
      CHECK_FALSE(frame.starts_shot);

      // Cells near the edges may have no match in the previous frame.
      const MotionField& field = frame.to_previous;
      const int border = 48 / field.cell_side;
      int cells = 0;
      int right = 0;
      for (int y = border; y < field.cells.height - border; ++y) {
        for (int x = border; x < field.cells.width - border; ++x) {
          const MotionVector found = field.cells.at(x, y).vector;
          ++cells;
          right += std::abs(found.x - 2 * eighths.x) <= 2 && std::abs(found.y - 2 * eighths.y) <= 2;
        }
      }
      CHECK(right >= cells * 95 / 100);
    }
  }
}

TEST_CASE("frames across a cut are not used, and neither is their QP") {
  const ByteClip clip = draw(6, {128, 96}, two_shots);
  for (const VideoFilter* filter : {&full_filter(), &fast_filter()}) {
    for (const bool trust_qp : {false, true}) {
      VideoOptions options;
      options.delay = 2;
      options.trust_qp = trust_qp;
      std::vector<int> qps;
      const auto run = [&](const ByteClip& part) {
        Host host(*filter, format_of(part), options);
        ByteClip result = host.run(part, 40);
        qps.insert(qps.end(), host.qps.begin(), host.qps.end());
        return result;
      };
      ByteClip apart = run({clip.begin(), clip.begin() + 3});
      for (const auto& frame : run({clip.begin() + 3, clip.end()})) apart.push_back(frame);
      const std::vector<int> qps_apart = std::exchange(qps, {});
      CHECK((run(clip) == apart));
      CHECK(qps == qps_apart);
      if (trust_qp) CHECK_FALSE((apart == clip));
    }
  }
}

TEST_CASE("in a quick fade-out the QP falls with the contrast, and the past is not used") {
  // The contrast is in percent, and the fade leads to the level `ground`.
  const auto with_contrasts = [](const std::vector<int>& contrasts, const Scene& scene,
                                 int ground = 120) {
    const auto faded = [&](int plane, int x, int y, int t) {
      return ground +
             (scene(plane, x, y, t) - ground) * contrasts[static_cast<std::size_t>(t)] / 100;
    };
    return draw(static_cast<int>(contrasts.size()), {256, 192}, faded);
  };
  const auto qps_of = [](const ByteClip& clip) {
    Host host(fast_filter(), format_of(clip), trusting(0));
    host.run(clip, 30);
    return host.qps;
  };
  // Three quarters of the contrast are 2.5 QPs, which are rounded up.
  const ByteClip quick = with_contrasts({100, 75, 56}, noisy_pan);
  CHECK(qps_of(quick) == std::vector<int>{30, 27, 24});
  CHECK((filtered(full_filter(), quick, 0, 30)[1] ==
         filtered(full_filter(), ByteClip{quick[1]}, 0, 27)[0]));

  // A pan would add a small change of detail of its own to that of a slow fade.
  const auto still = [](int plane, int x, int y, int /*t*/) { return noisy_pan(plane, x, y, 0); };
  CHECK(qps_of(with_contrasts({100, 98, 96}, still)).back() == 30);
  CHECK(qps_of(with_contrasts({56, 75, 100}, noisy_pan)).back() == 30);
  // In a fade to black the frames no longer match, so its first step passes for a cut.
  CHECK(qps_of(with_contrasts({100, 75, 56, 42}, noisy_pan, 0)) ==
        std::vector<int>{30, 30, 27, 24});
  // A cut to a plainer scene is no fade.
  CHECK(qps_of(with_contrasts({100, 100, 100, 50}, two_shots)).back() == 30);
}

TEST_CASE("a block that does not match is not used") {
  // The next frame has black and white noise in a square, and is otherwise the same in both clips.
  const auto with_square = [](int seed) {
    const auto scene = [seed](int plane, int x, int y, int t) {
      const bool inside = t == 1 && plane == 0 && x >= 32 && x < 160 && y >= 32 && y < 160;
      return inside ? clips::noise(x, y, seed) / 128 * 255 : noisy_pan(plane, x, y, t);
    };
    return filtered(fast_filter(), draw(2, {384, 256}, scene), 1)[0];
  };
  const Rect middle{80, 80, 32, 32};
  CHECK(same_luma(with_square(1), with_square(2), middle));
  CHECK_FALSE(
      same_luma(with_square(1), filtered(fast_filter(), draw(2, {384, 256}), 1)[0], middle));
}

TEST_CASE("where the decoded picture stands still the output does too, whatever the QP") {
  const auto scene = [](int plane, int x, int y, int t) {
    const bool moves = (plane == 0 ? x : 2 * x) >= 64;
    return noisy_pan(plane, x, y, moves ? t : 0);
  };
  const ByteClip clip = draw(5, {96, 48}, scene);
  const Rect still{0, 0, 64, 48};
  for (const VideoFilter* filter : {&full_filter(), &fast_filter()}) {
    Host host(*filter, format_of(clip), trusting(1));
    const ByteClip result = host.run(clip, [](int t) { return 34 + 4 * t; });
    CHECK_FALSE(same_luma(result[0], clip[0], still));
    for (const auto& frame : result) CHECK(same_luma(frame, result[0], still));
    CHECK_FALSE(same_luma(result[4], clip[4], {64, 0, 32, 48}));
  }
}

TEST_CASE("a copied area keeps its finer QP as it moves, and a new one takes the stated QP") {
  // The picture moves left by one block a frame, so new content enters on the right.
  const auto scene = [](int plane, int x, int y, int t) {
    const int luma_x = plane == 0 ? x : 2 * x;
    return clips::clouds(8 * (luma_x + 16 * t), 8 * y, plane);
  };
  test::Buffer<std::int8_t> first(16, 6, 20);
  first.view().at(9, 3) = 14;
  const OpenPipeline open("video_filter_fast", draw(4, {256, 96}, scene),
                          [&](int t) { return t == 0 ? FrameQp(first.view(), 16) : FrameQp(45); });
  const QpTracker& qps = open.pipeline->qps();
  CHECK(qps.qp_of(6, 3) == 14);
  CHECK(qps.qp_of(9, 3) == 20);
  CHECK(qps.qp_of(15, 3) > 38);
}

TEST_CASE("a change in any part of a block counts against its being a copy") {
  const auto scene = [](int plane, int x, int y, int t) {
    const bool changed = t == 1 && plane == 0 && x >= 44 && x < 48 && y >= 32 && y < 48;
    return changed ? clips::noise(x, y, 1) : clips::clouds(8 * x, 8 * y, plane);
  };
  const OpenPipeline open("video_filter", draw(2, {128, 96}, scene),
                          [](int t) { return t == 0 ? 8 : 40; });
  CHECK(open.pipeline->qps().qp_of(2, 2) == 40);
  CHECK(open.pipeline->qps().qp_of(5, 2) == 8);
}

TEST_CASE("4:2:2 chroma is left alone under luma blocks that are") {
  const ByteClip clip = draw(1, {64, 32, 8, 1, 0});
  test::Buffer<std::int8_t> map(4, 2);
  map.samples = {40, 0, 40, 0, 0, 40, 0, 40};
  const ByteClip result = filtered(fast_filter(), clip, 0, {map.view(), 16});
  CHECK((result[0].planes[0].samples != clip[0].planes[0].samples));
  CHECK((result[0].planes[1].samples == clip[0].planes[1].samples));
}

TEST_CASE("a map of QPs counts block by block, at any block size") {
  const ByteClip clip = draw(2, {96, 40});
  test::Buffer<std::int8_t> fine(12, 5, 36);
  CHECK((filtered(fast_filter(), clip, 1, {fine.view(), 8}) == filtered(fast_filter(), clip, 1)));

  test::Buffer<std::int8_t> coarse(2, 1, 40);
  coarse.samples[0] = 4;
  const ByteClip result = filtered(fast_filter(), clip, 1, {coarse.view(), 64});
  CHECK(same_luma(result[0], clip[0], {0, 0, 64, 40}));
  CHECK_FALSE(same_luma(result[0], clip[0], {64, 0, 32, 40}));
}

TEST_CASE("a stated QP that the pixels contradict is overruled, unless it is trusted") {
  const auto uncoded = [](int plane, int x, int y, int t) {
    return noisy_pan(plane, x, y, t) + clips::noise(x, y, 50 + t) / 64;
  };
  const ByteClip clip = draw(3, {128, 96}, uncoded);
  Host weighing(fast_filter(), format_of(clip), {});
  Host trustful(fast_filter(), format_of(clip), trusting(0));
  weighing.run(clip, 45);
  trustful.run(clip, 45);
  CHECK(weighing.qps.back() < 35);
  CHECK(trustful.qps.back() == 45);
}

TEST_CASE("flat areas stay flat, and grey stays grey") {
  const auto scene = [](int plane, int x, int y, int t) {
    if (plane > 0) return 128;
    return y < 34 ? 16 + t : noisy_pan(plane, x, y, t);
  };
  const auto clip = draw<std::uint16_t>(3, {64, 80, 16}, scene);
  const auto result = filtered(full_filter(), clip, 2, 45);
  for (std::size_t t = 0; t < 3; ++t) {
    CHECK(same_luma(result[t], clip[t], {0, 0, 64, 32}));
    CHECK((result[t].planes[1].samples == clip[t].planes[1].samples));
    CHECK((result[t].planes[2].samples == clip[t].planes[2].samples));
  }
}

TEST_CASE("rectangles cover each wanted block once, and leave most idle ones out") {
  test::Random random(5);
  for (const int percent : {0, 2, 10, 50, 100}) {
    test::Buffer<int> wanted(45, 40);
    test::Buffer<int> covered(45, 40);
    for (int& block : wanted.samples) block = random.between(0, 99) < percent ? 1 : 0;
    const auto work = [&](const Rect& r, int /*worker*/) {
      REQUIRE((r.width <= 16 && r.height <= 18 && covered.view().contains(r)));
      for (int i = 0; i < r.width * r.height; ++i)
        ++covered.view().at(r.x + i % r.width, r.y + i / r.width);
    };
    const auto is_wanted = [&](int x, int y) { return wanted.view().at(x, y) != 0; };
    for_each_rectangle({45, 40}, {16, 18}, is_wanted, work, {});
    int total = 0;
    for (std::size_t i = 0; i < wanted.samples.size(); ++i) {
      REQUIRE((covered.samples[i] >= wanted.samples[i] && covered.samples[i] <= 1));
      total += covered.samples[i];
    }
    CHECK(total <= 3 * percent * 45 * 40 / 100);
  }
}

}  // namespace video_test
