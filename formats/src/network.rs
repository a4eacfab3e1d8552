//! The weights of a neural field, as a safetensors file.
//!
//! Layer `i` is the 32-bit tensors `layers.i.weight`, with a row for each output, and
//! `layers.i.bias`. The metadata's key `msgeo` holds JSON: a `version`, an `activation`, and
//! perhaps a `crc32`.

use msgeo_diagnostic::Diagnostic;

use crate::error::{Parsed, damaged, damaged_by, quoted};
use crate::{Error, Result, atomic, input};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde_json::{Value, json};
use std::io::{self, Write};
use std::path::Path;

const VERSION: u64 = 1;
const KEY: &str = "msgeo";
const MAX_BYTES: u64 = 64 << 20;
/// Beyond this, products of weights overflow on a GPU.
const LARGEST_WEIGHT: f32 = 1e15;

/// What follows each layer between the first and the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activation {
    /// `sin(z)`.
    Sine,
    /// `max(z, 0)`.
    Relu,
}

const ACTIVATIONS: [(Activation, &str); 2] =
    [(Activation::Sine, "sine"), (Activation::Relu, "relu")];

/// An affine map.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    /// A row for each output.
    pub weights: Vec<f32>,
    /// One for each output.
    pub biases: Vec<f32>,
}

impl Layer {
    /// How many numbers it takes.
    pub fn inputs(&self) -> usize {
        self.weights.len() / self.biases.len().max(1)
    }
}

/// From a point to a value. A sine follows the first layer, and nothing the last.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    activation: Activation,
    layers: Vec<Layer>,
}

impl Network {
    /// The most outputs of a layer.
    pub const MOST_WIDTH: usize = 1024;
    /// The most layers.
    pub const MOST_LAYERS: usize = 10;

    /// Checks that the layers join, from three numbers to one.
    pub fn new(activation: Activation, layers: Vec<Layer>) -> std::result::Result<Self, String> {
        if !(2..=Self::MOST_LAYERS).contains(&layers.len()) {
            return Err(format!(
                "it has {} layers, and not 2 to {}",
                layers.len(),
                Self::MOST_LAYERS
            ));
        }
        let mut inputs = 3;
        for (index, Layer { weights, biases }) in layers.iter().enumerate() {
            let most = if index + 1 == layers.len() { 1 } else { Self::MOST_WIDTH };
            if !(1..=most).contains(&biases.len()) {
                return Err(format!(
                    "layer {index} has {} outputs, and may have {most}",
                    biases.len()
                ));
            } else if weights.len() != inputs * biases.len() {
                return Err(format!("layer {index} does not take {inputs} inputs"));
            } else if !weights.iter().chain(biases).all(|it| it.abs() <= LARGEST_WEIGHT) {
                return Err(format!("layer {index} has a weight that is huge or not a number"));
            }
            inputs = biases.len();
        }
        Ok(Self { activation, layers })
    }

    /// Of the layers between the first and the last.
    pub fn activation(&self) -> Activation {
        self.activation
    }

    /// In the order that they are applied.
    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// Each layer's weights and then its biases.
    fn bytes(&self) -> Vec<Vec<u8>> {
        let tensors = self.layers.iter().flat_map(|layer| [&layer.weights, &layer.biases]);
        tensors.map(|numbers| numbers.iter().flat_map(|it| it.to_le_bytes()).collect()).collect()
    }

    fn checksum(&self) -> u32 {
        let mut crc = flate2::Crc::new();
        self.bytes().iter().for_each(|bytes| crc.update(bytes));
        crc.sum()
    }
}

/// Reads a network.
pub fn read(path: &Path) -> Result<Network> {
    input::parse(path, |input| parse(&input.into_bytes(MAX_BYTES)?))
}

fn label(bytes: &[u8]) -> Parsed<Value> {
    let (_, header) = SafeTensors::read_metadata(bytes).map_err(|cause| {
        Diagnostic::new("damaged_file", "this is not a safetensors file, or not a whole one")
            .remedy("name the weights that `fit` wrote, or copy them again")
            .caused_by(cause)
    })?;
    let text = header.metadata().as_ref().and_then(|keys| keys.get(KEY)).ok_or_else(|| {
        Diagnostic::new(
            "unsupported_format",
            "these weights are another program's: their metadata has no `msgeo` key",
        )
        .remedy("add it, or fit a network to samples")
    })?;
    serde_json::from_str(text).map_err(|it| damaged_by("weights", it))
}

fn parse(bytes: &[u8]) -> Parsed<Network> {
    let (label, broken) = (label(bytes)?, |what: String| damaged("weights", what));
    match label["version"].as_u64() {
        Some(1..=VERSION) => {}
        Some(newer @ 2..) => {
            return Err(Diagnostic::new(
                "newer_version",
                format!("these weights are of version {newer}"),
            )
            .remedy(format!("upgrade msgeo, which reads version {VERSION}")));
        }
        _ => return Err(broken("it has no version".into())),
    }
    // Or a damaged name would turn the checksum off.
    let is_known = |key: &&String| ["version", "activation", "crc32"].contains(&key.as_str());
    if let Some(key) = label.as_object().and_then(|it| it.keys().find(|key| !is_known(key))) {
        return Err(broken(format!("its metadata has the unknown key {key}")));
    }
    let activation =
        ACTIVATIONS.iter().find(|it| label["activation"] == it.1).ok_or_else(|| {
            let name = quoted(&label["activation"].to_string());
            Diagnostic::new("unsupported_format", format!("the activation is {name}"))
                .remedy("use sine or relu")
        })?;
    let file = SafeTensors::deserialize(bytes).map_err(|it| damaged_by("safetensors", it))?;
    let tensor = |index: usize, part: &str| {
        let name = format!("layers.{index}.{part}");
        let view = file.tensor(&name).map_err(|_| broken(format!("it has no {name}")))?;
        if view.dtype() != Dtype::F32 {
            return Err(Diagnostic::new(
                "unsupported_format",
                format!("{name} is of type {:?}", view.dtype()),
            )
            .remedy("save it as 32-bit floats"));
        }
        let numbers = view.data().as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes));
        Ok((view.shape().to_vec(), Vec::from_iter(numbers)))
    };
    let layer = |index: usize| {
        let ((shape, weights), (_, biases)) = (tensor(index, "weight")?, tensor(index, "bias")?);
        let has_rows = matches!(shape[..], [rows, _] if rows == biases.len());
        let fault = || broken(format!("layer {index} has not one row for each bias"));
        has_rows.then_some(Layer { weights, biases }).ok_or_else(fault)
    };
    let layers = (0..file.len().div_ceil(2)).map(layer).collect::<Parsed<_>>()?;
    let network = Network::new(activation.0, layers).map_err(broken)?;
    if !label["crc32"].is_null() && label["crc32"] != network.checksum() {
        return Err(broken("its checksum is wrong".into()));
    }
    Ok(network)
}

/// Checks that [`write()`] could start, and that it would replace nothing but other such weights.
pub fn check_output(path: &Path) -> Result<()> {
    if path.is_file() && input::parse(path, |it| label(&it.into_bytes(MAX_BYTES)?)).is_err() {
        return Err(Error::in_file(
            path,
            Diagnostic::new("unusable_output", "the weights would replace this other file")
                .remedy("move it, or choose another output"),
        ));
    }
    atomic::check_writable(path)
}

/// Writes a network, whole or not at all.
pub fn write(path: &Path, network: &Network) -> Result<()> {
    let activation = ACTIVATIONS.iter().find(|it| it.0 == network.activation).map(|it| it.1);
    // One key, since several would come in no fixed order.
    let label =
        json!({ "version": VERSION, "activation": activation, "crc32": network.checksum() });
    let bytes = network.bytes();
    let heads = network.layers.iter().enumerate().flat_map(|(index, layer)| {
        [("weight", vec![layer.biases.len(), layer.inputs()]), ("bias", vec![layer.biases.len()])]
            .map(|(part, shape)| (format!("layers.{index}.{part}"), shape))
    });
    let views = heads.zip(&bytes).map(|((name, shape), bytes)| {
        (name, TensorView::new(Dtype::F32, shape, bytes).expect("its layers were checked"))
    });
    let contents = safetensors::serialize(views, Some([(KEY.into(), label.to_string())].into()));
    atomic::write(path, |file| file.write_all(&contents.map_err(io::Error::other)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saved() -> (Network, Vec<u8>) {
        let layer = |outputs: usize, inputs: usize| Layer {
            weights: (0..outputs * inputs).map(|at| (at as f32).sin()).collect(),
            biases: vec![0.25; outputs],
        };
        let network =
            Network::new(Activation::Relu, vec![layer(4, 3), layer(2, 4), layer(1, 2)]).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        write(file.path(), &network).unwrap();
        (network, std::fs::read(file.path()).unwrap())
    }

    #[test]
    fn a_cut_or_altered_file_is_refused_or_unchanged_in_meaning() {
        let (network, bytes) = saved();
        assert_eq!(parse(&bytes).unwrap(), network);
        for at in 0..bytes.len() {
            assert!(parse(&bytes[..at]).is_err());
            for bit in 0..8 {
                let mut altered = bytes.clone();
                altered[at] ^= 1 << bit;
                assert!(parse(&altered).ok().is_none_or(|it| it == network), "bit {bit} of {at}");
            }
        }
    }

    #[test]
    fn foreign_and_newer_files_say_so_and_a_foreign_one_is_kept() {
        let changed = |from: &[u8], to: &[u8]| {
            let mut bytes = saved().1;
            let at = bytes.windows(from.len()).position(|it| it == from).unwrap();
            bytes[at..at + to.len()].copy_from_slice(to);
            bytes
        };
        assert!(
            parse(&changed(br#"version\":1"#, br#"version\":2"#)).unwrap_err().code()
                == "newer_version"
        );
        assert!(parse(&changed(b"crc32", b"brc32")).unwrap_err().to_string().contains("brc32"));
        let (foreign, file) =
            (changed(b"msgeo", b"other"), tempfile::NamedTempFile::new().unwrap());
        assert!(parse(&foreign).unwrap_err().to_string().contains("another program's"));
        std::fs::write(file.path(), foreign).unwrap();
        assert!(check_output(file.path()).is_err());
    }
}
