//! Policies as safetensors. ONNX files are checked by running them in ONNX Runtime, from `.ci/run`.

use candle_core::{DType, Device, Module, Tensor};
use candle_nn::VarBuilder;
use gaitfront_policies::{Perceptron, Policy, Tensors};
use rand::SeedableRng;

fn policy() -> Policy {
    let perceptron = Perceptron::new(&[3, 5, 2]);
    let parameters = perceptron.random_parameters(1.0, &mut rand_chacha::ChaCha8Rng::seed_from_u64(0));
    Policy::new(perceptron, &parameters, &[1.0, 2.0, 3.0], &[0.5, 1.0, 2.0])
}

#[test]
fn a_policy_survives_its_file() {
    assert_eq!(Policy::from_safetensors(&policy().to_safetensors()).unwrap(), policy());
}

#[test]
fn inputs_can_be_held_or_added_without_changing_an_action() -> candle_core::Result<()> {
    let act = |policy: &Policy, inputs: &[f32]| {
        policy
            .to_candle()?
            .forward(&Tensor::from_slice(inputs, (1, inputs.len()), &Device::Cpu)?)?
            .flatten_all()?
            .to_vec1::<f32>()
    };
    let wanted = act(&policy(), &[3.0, 1.0, 4.0])?;
    let found = [
        act(&policy().with_last_inputs_at(&[4.0]), &[3.0, 1.0])?,
        act(&policy().with_last_inputs_at(&[1.0, 4.0]), &[3.0])?,
        act(&policy().with_more_inputs(2, [0.5, 3.0]), &[3.0, 1.0, 4.0, 0.9, 0.2])?,
    ];
    assert!(found.iter().all(|found| found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 1e-6)), "{found:?}");
    assert!((act(&policy().with_last_inputs_at(&[3.0]), &[3.0, 1.0])?[0] - wanted[0]).abs() > 1e-2);
    Ok(())
}

#[test]
fn candle_loads_the_file_as_ordinary_linear_layers() -> candle_core::Result<()> {
    let cpu = &Device::Cpu;
    let file = VarBuilder::from_buffered_safetensors(policy().to_safetensors(), DType::F32, cpu)?;
    let hidden = candle_nn::linear(3, 5, file.pp("layers.0"))?.forward(&Tensor::new(&[[1_f32, -1.0, 2.0]], cpu)?)?;
    let want = candle_nn::linear(5, 2, file.pp("layers.1"))?.forward(&hidden.tanh()?)?.tanh()?;
    let got = policy().to_candle()?.forward(&Tensor::new(&[[3_f32, 1.0, 4.0]], cpu)?)?;
    assert_eq!(got.to_vec2::<f32>()?, want.to_vec2::<f32>()?);
    Ok(())
}

#[test]
fn a_cut_file_is_refused_at_any_length() {
    let bytes = policy().to_safetensors();
    assert!((0..bytes.len()).all(|length| Policy::from_safetensors(&bytes[..length]).is_err()));
}

#[test]
fn other_files_are_refused_with_the_reason() {
    let refusal = |bytes: &[u8]| Policy::from_safetensors(bytes).unwrap_err().to_string();
    let mut newer = policy().to_safetensors();
    let key = br#""gaitfront_format":""#;
    let digit = newer.windows(key.len()).position(|window| window == key).unwrap() + key.len();
    newer[digit] = b'3';
    assert!(refusal(&newer).contains("upgrade gaitfront"));

    let mut tensors = Tensors::from_bytes(&policy().to_safetensors()).unwrap();
    tensors.insert_f32("layers.1.weight", &[2, 4], &[0.0; 8]);
    assert!(refusal(&tensors.to_bytes()).contains("[2, 4] where [2, 5] is needed"));
    tensors.insert_f32("layers.1.weight", &[2, 5], &[f32::NAN; 10]);
    assert!(refusal(&tensors.to_bytes()).contains("NaN"));
    assert!(refusal(&Tensors::default().to_bytes()).contains("does not hold a policy"));
}
