// The element keeps the formats and the properties that each release pinned (tests/released).
#include <filesystem>
#include <fstream>
#include <sstream>

#include "gstreamer/recording.hpp"

namespace {

bool takes_caps(GstElement* element, const std::string& text) {
  GstCaps* const caps = gst_caps_from_string(text.c_str());
  const gboolean takes =
      gst_element_factory_can_sink_any_caps(gst_element_get_factory(element), caps);
  gst_caps_unref(caps);
  return takes != FALSE;
}

bool takes_value(GstElement* element, const std::string& name, const std::string& text) {
  GParamSpec* const property =
      g_object_class_find_property(G_OBJECT_GET_CLASS(element), name.c_str());
  if (property == nullptr) return false;
  GValue value{};
  g_value_init(&value, property->value_type);
  // Validation returns whether it had to change the value.
  const bool takes = gst_value_deserialize(&value, text.c_str()) != FALSE &&
                     g_param_value_validate(property, &value) == FALSE;
  g_value_unset(&value);
  return takes;
}

}  // namespace

TEST_CASE("the element keeps its released formats and properties") {
  test::load_plugin();
  GstElement* const element = gst_element_factory_make("pelnetfilter", nullptr);
  REQUIRE(element != nullptr);
  int lines = 0;
  const std::filesystem::path releases = test::source_path("tests/released");
  for (const auto& release : std::filesystem::directory_iterator(releases)) {
    std::ifstream file(release.path() / "gstreamer.txt");
    for (std::string line; std::getline(file, line); ++lines) {
      std::istringstream words(line);
      std::string name;
      words >> name;
      if (name == "#") continue;
      if (test::mentions(name, "/")) CHECK_MESSAGE(takes_caps(element, name), name);
      for (std::string value; words >> value;)
        CHECK_MESSAGE(takes_value(element, name, value), name, "=", value);
    }
  }
  CHECK(lines >= 10);
  gst_object_unref(element);
}
