#include "c/handles.hpp"
#include "support/support.hpp"

TEST_CASE("a network with named ports, from C") {
  pelnet_context context{};
  pelnet_model* model = nullptr;
  pelnet_network* network = nullptr;
  REQUIRE(pelnet_model_load(test::source_path("tests/data/version2.safetensors").c_str(), &model,
                            &context) == PELNET_OK);
  REQUIRE(pelnet_network_create(model, &network, &context) == PELNET_OK);
  pelnet_model_destroy(model);
  pelnet_port port{};
  CHECK((pelnet_network_inputs(network) == 2 && pelnet_network_outputs(network) == 3 &&
         pelnet_network_bit_exact(network) == 1));
  CHECK(pelnet_network_output(network, 3, &port, &context) == PELNET_INVALID_ARGUMENT);
  REQUIRE(pelnet_network_input(network, 1, &port, &context) == PELNET_OK);
  CHECK((std::string(port.name) == "setting" && port.rank == 2 && port.sides[1] == 3));

  // Strides of 0 repeat one value.
  std::vector<float> picture(std::size_t{2} * 6 * 8, 0.25F), settings(3, 0.5F), results[2][3];
  const std::ptrdiff_t repeating[4] = {};
  for (const int repeats : {0, 1}) {
    const pelnet_tensor inputs[] = {
        {picture.data(), 4, {1, 2, 6, 8}, repeats != 0 ? repeating : nullptr},
        {settings.data(), 2, {1, 3}, nullptr}};
    pelnet_tensor outputs[3] = {};
    REQUIRE(pelnet_network_measure(network, inputs, outputs, &context.scratch_size, &context) ==
            PELNET_OK);
    std::vector<std::byte> scratch(context.scratch_size);
    context.scratch = scratch.data();
    for (int i = 0; i < 3; ++i) {
      results[repeats][i].resize(std::size_t{4} * 6 * 8);
      outputs[i].data = results[repeats][i].data();
    }
    CHECK((outputs[0].rank == 4 && outputs[0].sides[2] == 3 && outputs[2].sides[1] == 7));
    std::size_t saturations = 0;
    CHECK(pelnet_network_run_float(network, inputs, outputs, &saturations, &context) == PELNET_OK);
    CHECK(pelnet_network_run_int16(network, inputs, nullptr, nullptr, &context) ==
          PELNET_INVALID_ARGUMENT);
  }
  CHECK((results[0][1] == results[1][1] && results[0][2][0] != 0));
  pelnet_network_destroy(network);
}
